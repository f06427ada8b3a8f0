"""Take 1,500 applications through the tray, and order them again after a rejection.

    python benchmarks/tray_speed.py [--against CHECKOUT] [--rounds N] [--count N]

Each round starts a new process, which adds a file, prepares and sends. In this checkout the
producer then rejects all of them, and another new process puts them back into the tray. With a
second checkout the two take turns. Times are CPU seconds, and each ratio is the median of the
ratios within a round.
"""

import argparse
import json
import os
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

CHECKOUT = Path(__file__).resolve().parent.parent
WHOLE_WAY = ("add", "prepare", "send")


def timed(figures, name, job, *arguments):
    started = time.process_time()
    result = job(*arguments)
    figures[name] = time.process_time() - started
    return result


def order(folder, file):
    import xpass

    office, figures = xpass.Office.create(folder, "0729", sandbox=True), {}
    office.add_serials("50000", "99999")
    count = len(timed(figures, "add", office.tray.add, file).new)
    keys = timed(figures, "prepare", lambda: [draft.key for draft in office.prepare().drafts])
    assert (
        sum(len(one.serials) for one in timed(figures, "send", office.send, keys).orders) == count
    )
    return figures | {"MiB": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024}


def reject(folder, _):
    import xpass
    from xpass.sandbox import Behaviour, Producer

    office = xpass.Office(folder)
    Producer(folder).run(Behaviour(reject={document.serial for document in office.status()}))
    office.receive()
    return {}


def reorder(folder, _):
    import xpass

    office, figures = xpass.Office(folder), {}
    serials = [document.serial for document in office.status(states="rejected")]
    again = timed(figures, "reorder", office.tray.reorder, *serials).applications
    assert sum(one.ready for one in again) == office.status(limit=0).total
    return figures


STEPS = {step.__name__: step for step in (order, reject, reorder)}


def run(checkout, file):
    figures, environment = {}, os.environ | {"PYTHONPATH": str(checkout)}
    with tempfile.TemporaryDirectory() as folder:
        for step in STEPS if checkout == CHECKOUT else ["order"]:
            command = [sys.executable, __file__, "--step", step, f"{folder}/office", str(file)]
            figures |= json.loads(subprocess.check_output(command, env=environment))
    return figures


def whole_way(figures):
    return sum(figures[step] for step in WHOLE_WAY)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--against", type=Path)
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--count", type=int, default=1500)
    parser.add_argument("--step", nargs=3, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.step:
        step, folder, file = options.step
        print(json.dumps(STEPS[step](folder, file)))
        return
    from xpass.sandbox import invent, write_applications

    checkouts = [CHECKOUT, *filter(None, [options.against])]
    with tempfile.TemporaryDirectory() as folder:
        file = write_applications(Path(folder, "many.csv"), invent(options.count))
        rounds = [[run(one, file) for one in checkouts] for _ in range(options.rounds)]
    for checkout, own in zip(checkouts, zip(*rounds, strict=True), strict=True):
        medians = (f"{name} {median(one[name] for one in own):.2f}" for name in own[0])
        print(checkout.name, *medians, sep="   ")
    reordering = median(ours["reorder"] / ours["add"] for ours, *_ in rounds)
    print(f"reordering takes {reordering:.2f} of the time of adding")
    if options.against:
        ratio = median(whole_way(ours) / whole_way(theirs) for ours, theirs in rounds)
        print(f"the whole way takes {ratio:.2f} of the other checkout's time")


if __name__ == "__main__":
    main()
