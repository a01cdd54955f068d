"""Time this checkout beside another: python -m tests.benchmarks.compare FOLDER [WORD ...]

One process imports zfunc from each checkout, and the two take turns at each row of the benchmark.
The ratio is this checkout's time over the other's, so above 1 is slower. Its quartiles over the
turns show the noise. Times are CPU times, unless --wall is given.
"""

import argparse
import importlib
import multiprocessing
import os
import statistics
import sys
import time
from pathlib import Path

THIS_CHECKOUT = Path(__file__).parents[2]
TURN_SECONDS = 0.02
ROW_SECONDS = 1.5


def best_time(function, clock):
    """Return the best time of a call within one turn."""
    best, repeats = float("inf"), 1
    deadline = time.perf_counter() + TURN_SECONDS
    while time.perf_counter() < deadline:
        start = clock()
        for _ in range(repeats):
            function()
        seconds = (clock() - start) / repeats
        best = min(best, seconds)
        repeats = max(int(0.002 / max(seconds, 1e-6)), 1)
    return best


def serve(checkout, connection, clock):
    """Send the names of the rows, and answer each name with the time of a turn, or an error."""
    os.chdir(checkout)
    sys.path.insert(0, str(checkout))
    cases = importlib.import_module("tests.benchmarks.__main__").CASES
    assert Path(sys.modules["zfunc"].__file__).is_relative_to(checkout)
    connection.send(list(cases))
    current_name, function = None, None
    for name in iter(connection.recv, None):
        if name != current_name:
            try:
                function = cases[name]().ours
                function()
            except (AttributeError, TypeError, ValueError) as error:
                connection.send(f"{checkout.name} cannot do this: {type(error).__name__}")
                continue
            current_name = name
        connection.send(best_time(function, clock))


def start_worker(checkout, clock):
    ours, theirs = multiprocessing.Pipe()
    context = multiprocessing.get_context("spawn")
    context.Process(target=serve, args=(checkout.resolve(), theirs, clock), daemon=True).start()
    return ours


def take_turn(worker, name):
    worker.send(name)
    return worker.recv()


def compare_row(other, this, name):
    first_turns = [take_turn(other, name), take_turn(this, name)]
    for turn in first_turns:
        if isinstance(turn, str):
            return f"| {name} | {turn} | | | |"
    longest = max(*first_turns, TURN_SECONDS)
    turns = min(max(int(ROW_SECONDS / longest), 5), 25)
    pairs = [(take_turn(other, name), take_turn(this, name)) for _ in range(turns)]
    low, median, high = statistics.quantiles([new / old for old, new in pairs])
    old, new = (1e3 * statistics.median(times) for times in zip(*pairs, strict=True))
    return f"| {name} | {old:.4g} ms | {new:.4g} ms | {median:.2f} | {low:.2f} to {high:.2f} |"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("words", nargs="*")
    parser.add_argument("--wall", action="store_true")
    options = parser.parse_args()
    # The idle threads of one process would spin, and take the cores from the other.
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    clock = time.perf_counter if options.wall else time.process_time
    other, this = (start_worker(folder, clock) for folder in (options.folder, THIS_CHECKOUT))
    other.recv()
    print("| task | other | this | ratio | quartiles |\n|---|---|---|---|---|")
    for name in this.recv():
        if not options.words or any(word in name for word in options.words):
            print(compare_row(other, this, name), flush=True)


if __name__ == "__main__":
    main()
