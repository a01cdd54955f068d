"""A cache for tables that is bounded in bytes and hands out read-only arrays."""

import functools
import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from typing import Any, ParamSpec

from zfunc.ground.arrays import Array

P = ParamSpec("P")

_ENTRY_OVERHEAD = 512


def cached_table(megabytes: int) -> Callable[[Callable[P, Array]], Callable[P, Array]]:
    """Keep the latest results of a function of hashable arguments, up to a total size."""

    def decorate(function: Callable[P, Array]) -> Callable[P, Array]:
        tables: OrderedDict[Hashable, Array] = OrderedDict()
        budget = free = megabytes << 20
        lock = threading.Lock()

        def keep(key: Hashable, table: Array) -> None:
            nonlocal free
            if tables.setdefault(key, table) is table:
                free -= table.nbytes + _ENTRY_OVERHEAD
            while free < 0:
                free += tables.popitem(last=False)[1].nbytes + _ENTRY_OVERHEAD

        @functools.wraps(function)
        def lookup(*arguments: Any, **options: Any) -> Array:
            key = (*arguments, *options.items())
            table = tables.get(key)
            if table is None:
                table = function(*arguments, **options)
                table.flags.writeable = False
                # Never wait: a forked child can inherit the lock from a thread it does not have.
                if table.nbytes < budget and lock.acquire(blocking=False):
                    try:
                        keep(key, table)
                    finally:
                        lock.release()
            return table

        return lookup

    return decorate
