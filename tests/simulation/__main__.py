"""Run the office through months of faults: ``python -m tests.simulation FIRST LAST``.

A failure prints its seed and the last steps. With ``--without``, a part of the product is switched
off, and each seed is expected to be tried until one fails.
"""

import argparse
import gc
import logging
import sys
import time
from collections import Counter
from functools import partial

from tests.office import postgres
from tests.simulation.mishaps import simulate_mishaps
from tests.simulation.running import PARTS, Failure, simulate, without


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("first", type=int)
    parser.add_argument("last", type=int)
    parser.add_argument("--steps", type=int, default=100)
    parser.add_argument("--lines", type=int, default=30, help="how much of a failed run to print")
    parser.add_argument("--without", choices=[*PARTS, "each"])
    parser.add_argument("--mishaps", action="store_true", help="also kill, cut, copy and restore")
    options = parser.parse_args()
    logging.disable(logging.WARNING)
    gc.set_threshold(50_000)
    seeds = range(options.first, options.last + 1)
    if options.without:
        parts = PARTS if options.without == "each" else [options.without]
        return sum(not is_noticed(part, seeds, options.steps) for part in parts)
    if options.mishaps:
        with postgres.server() as new_database:
            return run_all(partial(simulate_mishaps, new_database=new_database), seeds, options)
    return run_all(simulate, seeds, options)


def run_all(run, seeds, options):
    failed, kinds, answers = [], Counter(), Counter()
    for seed in seeds:
        try:
            world = run(seed, options.steps)
            kinds.update(map(str, world.kinds_seen))
            answers += world.answers
        except Failure as failure:
            failed.append(seed)
            print(
                *failure.log[max(0, len(failure.log) - options.lines) :],
                failure,
                "",
                sep="\n",
                flush=True,
            )
        if seed % 50 == 0:
            print(f"up to seed {seed}: {len(failed)} failed", flush=True)
    print(f"{len(seeds)} seeds of {options.steps} steps in {time.process_time():.0f} CPU seconds")
    print(f"failed: {failed}\nseeds with each kind of case: {dict(kinds.most_common())}")
    for code in sorted({code for code, _ in answers}):
        print(f"{code}: {answers[code, True]} times yes, {answers[code, False]} times no")
    return len(failed)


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


if __name__ == "__main__":
    sys.exit(min(main(), 1))
