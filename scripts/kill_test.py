"""Kill `xpass order` and `xpass receive` at random moments, rerun them, and check the books.

    python scripts/kill_test.py [KILLS]

Between a kill and its rerun the outbox is emptied, as an OSCI client would do. Each command runs
in a fork of this process, so the kills fall into its work and not into Python's start-up.
Needs a POSIX system.
"""

import os
import signal
import sys
import tempfile
import time
from collections import Counter
from itertools import count
from pathlib import Path
from random import Random

import xpass
from xpass._cli import cli
from xpass.sandbox import Behaviour, Producer, invent, write_applications

PRODUCTS = (xpass.Product.PASSPORT, xpass.Product.PASSPORT_EXPRESS, xpass.Product.REFUGEE_DOCUMENT)
PER_FILE = 6


def command(arguments, kill_after=None):
    """Run a command in a child. Return whether it was killed, and how long it ran."""
    started = time.perf_counter()
    child = os.fork()
    if child == 0:
        code = 70
        try:
            sys.stdout = sys.stderr = Path(os.devnull).open("w")  # noqa: SIM115
            code = cli.main(list(map(str, arguments)), standalone_mode=False) or 0
        finally:
            os._exit(code)
    if kill_after is not None:
        time.sleep(kill_after)
        os.kill(child, signal.SIGKILL)
    code = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    assert code in (0, 1, -signal.SIGKILL), f"{arguments} ended with {code}"
    return code == -signal.SIGKILL, time.perf_counter() - started


class Trial:
    def __init__(self, folder, seed):
        self.folder, self.chance = Path(folder), Random(seed)
        self.office = xpass.Office.create(folder, "0729", sandbox=True)
        self.producer = Producer(folder)
        self.office.add_serials("50000", "99999")
        self.picked_up = Counter()
        self.durations = {}
        self.kills = Counter()
        # Loaded here once, so that each fork starts at its work.
        self.office.doctor()
        self.office.check(invent(1))
        for module in (
            "_cli.ordering",
            "_cli.replies",
            "_office.ordering.sending",
            "_office.exchange.receiving",
        ):
            __import__(f"xpass.{module}")

    def interrupt(self, *arguments, progress):
        """Kill a command somewhere in its usual run time, and note how far it had come."""
        name, arguments = arguments[0], (*arguments, "--office", self.folder)
        if name in self.durations:
            killed, _ = command(arguments, self.chance.uniform(0, self.durations[name]))
            if killed:
                self.kills[f"{name}, {progress()}"] += 1
            self.pick_up()
            command(arguments)
        else:
            self.durations[name] = command(arguments)[1]

    def pick_up(self):
        for path in sorted((self.folder / "outbox").glob("*.xml")):
            replies = self.producer.answer(path.read_bytes(), Behaviour(deliver=True))
            for index, reply in enumerate(replies):
                (self.folder / "post" / f"{path.stem}-{index}.xml").write_bytes(reply)
            self.picked_up[path.stem] += 1
            path.with_suffix(".vkz").unlink()
            path.unlink()

    def play(self, round_):
        references = [f"{round_}/{index}" for index in range(PER_FILE)]
        people = invent(PER_FILE, products=PRODUCTS, first_serial=round_ * PER_FILE + 1)
        applications = [
            person.model_copy(update={"reference": name} | ({"serial": None} if index % 2 else {}))
            for index, (person, name) in enumerate(zip(people, references, strict=True))
        ]
        file = write_applications(self.folder / "today.csv", applications)
        (self.folder / "post").mkdir(exist_ok=True)

        def documents():
            return [document for name in references for document in self.office.status(name)]

        def reached(state):
            states = [document.state for document in documents()]
            done = states.count(state)
            queued = ", one queued" if xpass.State.QUEUED in states else ""
            return {0: "nothing done", PER_FILE: "all done"}.get(done, "part done") + queued

        self.interrupt("order", file, "--yes", progress=lambda: reached(xpass.State.SENT))
        self.pick_up()
        assert [document.reference for document in documents()] == references
        for path in (self.folder / "post").iterdir():
            path.rename(self.folder / "inbox" / path.name)
        self.interrupt("receive", progress=lambda: reached(xpass.State.SHIPPED))
        for document in documents():
            events = [event.event for event in self.office.history(document.serial)]
            assert events == ["queued", "sent", "confirmed", "shipped"], events
            assert self.picked_up[document.order_key] == 1
        assert not any((self.folder / "inbox").glob("*.xml"))


def run(folder, kills, seed):
    """Play rounds until that many kills have hit a running command, and return where they fell."""
    trial = Trial(folder, seed)
    for round_ in count():
        if trial.kills.total() >= kills:
            break
        trial.play(round_)
    assert set(trial.picked_up) == {document.order_key for document in trial.office.status()}
    assert trial.office.doctor().ok
    return trial.kills


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        fallen = run(scratch, int(sys.argv[1]) if sys.argv[1:] else 200, seed=0)
    for place, number in sorted(fallen.items()):
        print(f"{number:4}  {place}")
    print(f"{fallen.total()} kills: nothing lost, nothing doubled")
