"""Time zfunc beside its peers: python -m tests.benchmarks [WORD ...] [--plot FILE]

Each row runs ours and the peer in turn, checks that they agree, and reports a median pair of
times. The first call is timed in a new process. Words pick the rows whose names hold them.
A row that misses its target is reported on standard error.
"""

import argparse
import importlib.metadata
import os
import pkgutil
import platform
import re
import subprocess
import sys
import tracemalloc

from tests.benchmarks import cases
from tests.benchmarks.accuracy import draw_errors
from tests.benchmarks.timing import duration, paired_times, seconds

CASES = {
    name: build
    for module in pkgutil.iter_modules(cases.__path__, cases.__name__ + ".")
    for name, build in importlib.import_module(module.name).CASES.items()
}
# A row belongs to the first job whose pattern matches the start of its name.
JOBS = {
    "Fit a large map": r"fit, |annulus.* fit|fit_stack, ",
    "Evaluate at many points": r"evaluate, 10|basis|annulus",
    "Make small calls in a loop": r"evaluate|loop: (evaluate,|from_vector|fit,)",
    "Use prepared functions and stacks": r"loop: |.*stack of 200, order|.*1,000 rows",
    "Multiply series": r".*product",
    "Process a map": r"detrend|drop_outliers|unwrap|form_errors|fit_conic|resample|rotate",
    "Compute image quality": r"psf|strehl|mtf",
    "Compute moments and field dependence": r".*moments|at_field",
    "Read and write files, and import zfunc": r"read|write|start",
}
COLUMNS = ["task", "peer", "time", "peer's time", "ratio", "first call", "error", "MB"]


def traced(function):
    """Return the result, and the most megabytes that Python and NumPy held meanwhile."""
    tracemalloc.start()
    try:
        return function(), tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()


def row(name):
    command = [sys.executable, "-m", "tests.benchmarks", "--first-call", name]
    first = float(subprocess.check_output(command))
    case = CASES[name]()
    times = paired_times(case.ours, case.theirs)
    (ours, our_memory), (theirs, their_memory) = traced(case.ours), traced(case.theirs)
    errors = case.errors(ours, theirs)
    if errors and not (errors[0] <= case.tolerance and (errors[1] or 0) <= case.peer_tolerance):
        sys.exit(f"{name}: the results disagree, with errors {errors}")
    ratio = times[1] / times[0]
    if case.target and ratio < case.target:
        print(f"{name}: the ratio {ratio:.3g} misses the target {case.target:.3g}", file=sys.stderr)
    return [
        name,
        case.peer,
        *map(duration, times),
        f"{float(f'{ratio:.2g}'):g}×",
        duration(first),
        " / ".join(f"{error:.0e}" if error else "0" for error in errors if error is not None),
        f"{our_memory:.0f} / {their_memory:.0f}",
    ]


def job_of(name):
    return next(job for job, pattern in JOBS.items() if re.match(pattern, name))


def print_tables(names):
    for job in JOBS:
        own_names = [name for name in names if job_of(name) == job]
        if own_names:
            print(f"\n## {job}\n\n| " + " | ".join(COLUMNS) + " |\n|" + "---|" * len(COLUMNS))
        for name in own_names:
            print("| " + " | ".join(row(name)) + " |", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("words", nargs="*")
    parser.add_argument("--plot", help="draw the error against the order to this file, and stop")
    parser.add_argument("--first-call", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.first_call:
        print(seconds(CASES[options.first_call]().ours))
    elif options.plot:
        draw_errors(options.plot)
    else:
        packages = ("numpy", "numba", "galsim", "prysm")
        versions = ", ".join(f"{name} {importlib.metadata.version(name)}" for name in packages)
        print(f"{os.cpu_count()} cores, Python {platform.python_version()}, {versions}")
        words = options.words or [""]
        print_tables([name for name in CASES if any(word in name for word in words)])


if __name__ == "__main__":
    main()
