"""Take 1,500 applications through the tray, and order them again after a rejection.

    python benchmarks/tray_speed.py [--against CHECKOUT] [--rounds N] [--count N]

Each round is a new process, which adds a file, prepares and sends. In this checkout the producer
then rejects all of them, and they are put back into the tray. With another checkout the two take
turns, and the ratio is the median of the ratios within a round. Times are CPU seconds.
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


def one_round(file, folder, *, reorder):
    import xpass
    from xpass.sandbox import Behaviour, Producer

    office, figures = xpass.Office.create(folder, "0729", sandbox=True), {}
    office.add_serials("50000", "99999")

    def timed(name, job, *arguments):
        started = time.process_time()
        result = job(*arguments)
        figures[name] = time.process_time() - started
        return result

    count = len(timed("add", office.tray.add, file).new)
    keys = timed("prepare", lambda: [draft.key for draft in office.prepare().drafts])
    serials = [s for order in timed("send", office.send, keys).orders for s in order.serials]
    assert len(serials) == count
    figures["MiB"] = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    if reorder:
        Producer(folder).run(Behaviour(reject=frozenset(serials)))
        office.receive()
        again = timed("reorder", office.tray.reorder, *serials).applications
        assert sum(one.ready for one in again) == count
    print(json.dumps(figures))


def run(checkout, file):
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, __file__, "--one", str(file), str(Path(folder, "office"))]
        command += ["--reorder"] * (checkout == CHECKOUT)
        environment = os.environ | {"PYTHONPATH": str(checkout)}
        return json.loads(subprocess.check_output(command, env=environment))


def whole_way(figures):
    return sum(figures[step] for step in WHOLE_WAY)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--against", type=Path)
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--count", type=int, default=1500)
    parser.add_argument("--one", nargs=2, type=Path, help=argparse.SUPPRESS)
    parser.add_argument("--reorder", action="store_true", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.one:
        return one_round(*options.one, reorder=options.reorder)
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
    return None


if __name__ == "__main__":
    main()
