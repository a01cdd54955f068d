"""Modes by their customary names: "tilt" is both tilts, and "power" is defocus."""

from collections.abc import Iterable
from typing import Any

from zfunc.ground.checks import WrongTypeError, shown
from zfunc.ground.indices import Mode, as_mode, distinct_modes, mode_name, modes

_NAMED_ORDER = 12
_OTHER_NAMES = {"power": "defocus", "focus": "defocus", "astig": "astigmatism", "tilts": "tilt"}
_OTHER_NAMES["tip"] = "tilt x"


def _family_name(mode: Mode) -> str:
    return mode_name(mode).rpartition(" ")[0] if mode[1] else mode_name(mode)


def _plain(name: str) -> str:
    return " ".join(name.lower().replace("_", " ").replace("-", " ").split())


def _modes_called(argument: str, name: str) -> list[Mode]:
    wanted = _OTHER_NAMES.get(_plain(name), _plain(name))
    listed = modes(_NAMED_ORDER)
    if found := [m for m in listed if wanted in (_plain(mode_name(m)), _plain(_family_name(m)))]:
        return found
    raise ValueError(
        f"{argument} must name terms such as piston, tilt, power, astigmatism, coma, spherical or "
        f"'tilt x', as 'zfunc modes' lists them, got {shown(name)}"
    )


def _items(argument: str, items: Iterable[str | Mode]) -> list[Any]:
    if isinstance(items, str) or not isinstance(items, Iterable):
        raise WrongTypeError(f"{argument} must be a list of names or modes, got {shown(items)}")
    return [i if isinstance(i, str) else as_mode(i, f"each of {argument}") for i in items]


def named_modes(argument: str, items: Iterable[str | Mode]) -> dict[str, list[Mode]]:
    """Look up names and modes. Return each one's name for a reader, and the modes it means."""
    listed = _items(argument, items)
    named = {}
    for item in listed:
        if isinstance(item, str):
            named[_plain(item)] = _modes_called(argument, item)
        elif (partner := (item[0], -item[1])) in listed:
            named[_family_name(item)] = sorted({item, partner})
        else:
            named[mode_name(item)] = [item]
    return named


def modes_or_names(argument: str, items: Iterable[str | Mode]) -> tuple[Mode, ...]:
    """Return the modes that a list gives or names. Names may overlap, as "tip" and "tilt" do."""
    listed = _items(argument, items)
    given = distinct_modes(item for item in listed if not isinstance(item, str))
    named = (m for item in listed if isinstance(item, str) for m in _modes_called(argument, item))
    return tuple(dict.fromkeys([*given, *named]))
