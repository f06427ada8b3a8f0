"""Run the office through months of faults: ``python -m tests.simulation FIRST LAST``.

A failure prints its seed and the last steps. With ``--without``, a part of the product is switched
off or a fault is put into it, and seeds are tried until one fails.
"""

import argparse
import sys
from collections import Counter, defaultdict
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from functools import partial
from multiprocessing import get_context

from tests.office import postgres
from tests.simulation.mishaps import simulate_mishaps
from tests.simulation.running import Failure, outcome, set_up, simulate
from tests.simulation.sabotage import PARTS, without


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("first", type=int)
    parser.add_argument("last", type=int)
    parser.add_argument("--steps", type=int, default=100)
    parser.add_argument("--lines", type=int, default=30, help="how much of a failed run to print")
    how = parser.add_mutually_exclusive_group()
    how.add_argument("--jobs", type=int, default=1, help="how many processes share the seeds")
    how.add_argument("--without", choices=[*PARTS, "each"])
    how.add_argument("--mishaps", action="store_true", help="also kill, cut, copy and restore")
    options = parser.parse_args()
    set_up()
    seeds = range(options.first, options.last + 1)
    if options.without:
        parts = PARTS if options.without == "each" else [options.without]
        return sum(not is_noticed(part, seeds, options.steps) for part in parts)
    with ExitStack() as stack:
        run, each = simulate, map
        if options.mishaps:
            run = partial(simulate_mishaps, new_database=stack.enter_context(postgres.server()))
        if options.jobs > 1:
            pool = ProcessPoolExecutor(options.jobs, get_context("spawn"), set_up)
            each = stack.enter_context(pool).map
        return report(seeds, each(partial(outcome, run, options.steps, options.lines), seeds))


def is_noticed(part, seeds, steps):
    with without(part):
        for seed in seeds:
            try:
                simulate(seed, steps)
            except Failure as failure:
                print(f"without {part}: {failure}", flush=True)
                return True
    print(f"without {part}: NO SEED FAILS", flush=True)
    return False


def report(seeds, outcomes):
    failed, seconds, met = [], 0, defaultdict(Counter)
    for seed, (failure, took, counts) in zip(seeds, outcomes, strict=True):
        seconds += took
        for heading, counted in counts.items():
            met[heading].update(counted)
        if failure:
            failed.append(seed)
            print(failure, end="\n\n", flush=True)
        if seed % 50 == 0:
            print(f"up to seed {seed}: {len(failed)} failed", flush=True)
    for heading, counted in met.items():
        print(f"{heading}:", ", ".join(f"{name} {n}" for name, n in sorted(counted.items())))
    print(f"{len(seeds)} seeds in {seconds:.0f} CPU seconds\nfailed: {failed}")
    return len(failed)


if __name__ == "__main__":
    sys.exit(min(main(), 1))
