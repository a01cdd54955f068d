"""The ratios between the benchmark's rows, to show any hole: python -m tests.benchmarks.sweep"""

import sys

from tests.benchmarks.__main__ import paired_times
from tests.benchmarks.cases import loops

ORDERS = (2, 4, 7, 8, 10, 11, 14, 20)
SWEEPS = {
    "points": ((10, 100, 800, 1000, 3000, 30_000), lambda n, order: loops.points(n, order, None)),
    "numba": ((10, 100, 3000, 30_000), lambda n, order: loops.points(n, order, None, "numba")),
    "grid": ((8, 16, 32, 64, 128, 256), lambda n, order: loops.grid(n, order, None)),
    "fit": ((32, 64, 128), lambda n, order: loops.one_fit(n, order, None)),
    "fitter": ((32, 64, 128), lambda n, order: loops.frame_by_frame(n, order, None)),
    "evaluator": ((16, 32, 64, 128), lambda n, order: loops.vector_by_vector(n, order, None)),
}

for name, (sizes, build) in SWEEPS.items():
    if name in (sys.argv[1:] or SWEEPS):
        print(f"{name:>9}", *(f"{order:5}" for order in ORDERS))
        for size in sizes:
            cases = (build(size, order) for order in ORDERS)
            times = (paired_times(case.ours, case.theirs, turn=0.002) for case in cases)
            print(f"{size:9}", *(f"{theirs / ours:5.2f}" for ours, theirs in times), flush=True)
