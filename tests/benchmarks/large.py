"""Work on data that strain the memory: python -m tests.benchmarks.large"""

import resource
import time

import numpy as np

import zfunc as zf
from tests.strategies import dense, scatter


def many_points():
    z = dense(20)
    for count in (10**6, 10**7):
        x, y = scatter(count)
        start = time.perf_counter()
        values = zf.evaluate(z, x, y)
        middle = time.perf_counter()
        assert zf.isclose(zf.fit(zf.Samples(x, y, values), 20).expansion, z, rel_tol=1e-12)
        print(f"{count:.0e} points, order 20: evaluate {middle - start:.2g} s, ", end="")
        print(f"fit {time.perf_counter() - middle:.2g} s")
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6  # kilobytes, on Linux
    print(f"peak resident memory {peak:.2f} GB, inputs included")


def large_stack():
    import dask.array
    import distributed

    axis = np.linspace(-1, 1, 128)
    tilts = dask.array.arange(60_000.0, chunks=200)
    stack = tilts[:, None, None] * (axis + 0 * axis[:, None])
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    with (
        distributed.LocalCluster(n_workers=2, memory_limit="600MB", **options) as cluster,
        cluster.get_client(),
    ):
        start = time.perf_counter()
        rows = zf.fit_stack(zf.Samples(axis, axis[:, None], stack), 10, norm="peak").compute()
        print(f"{stack.nbytes / 1e9:.1f} GB on two workers of 0.6 GB: ", end="")
        print(f"{time.perf_counter() - start:.2g} s")
    np.testing.assert_allclose(rows[:, 2], np.arange(60_000), rtol=1e-12)


if __name__ == "__main__":
    many_points()
    large_stack()
