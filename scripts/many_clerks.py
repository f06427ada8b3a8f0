"""Let 32 processes on four workstation folders work on one PostgreSQL ledger at once.

    python scripts/many_clerks.py [PROCESSES [ROUNDS]]

In each round every process orders one citizen of its own and one that all of them want. It then
plays the producer for its own orders, receives whatever is in its workstation's inbox, and books
goods-in and hand-over. It starts a PostgreSQL of its own, and needs a POSIX system.
"""

import logging
import multiprocessing
import shutil
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

sys.path.append(str(Path(__file__).parents[1]))

import xpass
from tests.office import postgres
from xpass.sandbox import Behaviour, Producer, invent

WORKSTATIONS = 4


def citizen(running):
    """Return an application that draws its serial, and that looks like nobody else's."""
    (person,) = invent(1, first_serial=running)
    born = f"{1930 + running % 70}-{running // 70 % 12 + 1:02d}-{running // 840 % 28 + 1:02d}"
    changes = {"serial": None, "reference": f"case {running}", "birth_date": born}
    return [person.model_copy(update=changes)]


def clerk(folder, number, rounds, start):
    """Do one clerk's work, and return the orders sent and the codes of all that went wrong."""
    sent, trouble = [], []
    with xpass.Office(folder, clerk=f"clerk {number}") as office:
        producer = Producer(folder)
        start.wait()
        for turn in range(1, rounds + 1):
            for running in (turn, 100 * number + turn):
                try:
                    for order in office.order(citizen(running)).orders:
                        sent.append((order.number, *order.serials))
                        trouble += ["queued"] * order.queued
                        trouble += finish(office, producer, order)
                except xpass.XPassError as error:
                    trouble += (found.code for found in error.report.errors)
    return sent, trouble


def finish(office, producer, order):
    replies = producer.answer(order.file.read_bytes(), Behaviour(deliver=True))
    for place, reply in enumerate(replies):
        unfinished = office.folder / "inbox" / f"{order.id}-{place}.part"
        unfinished.write_bytes(reply)
        unfinished.rename(unfinished.with_suffix(".xml"))
    results = [receipt.result for receipt in office.receive()]
    office.goods_in(*order.serials)
    office.hand_over(*order.serials)
    return [result for result in results if result in ("refused", "unmatched")]


def main(processes=32, rounds=5):
    logging.getLogger("xpass").setLevel(logging.ERROR)
    with tempfile.TemporaryDirectory() as scratch, postgres.server() as new_database:
        url = new_database()
        folders = [Path(scratch, f"workstation-{n}") for n in range(WORKSTATIONS)]
        office = xpass.Office.create(folders[0], "0729", sandbox=True, database=url)
        office.add_serials("10000", "19999")
        for folder in folders[1:]:
            shutil.copytree(folders[0], folder)
        context, began = multiprocessing.get_context("fork"), time.perf_counter()
        with context.Manager() as manager, context.Pool(processes) as pool:
            start = manager.Barrier(processes)
            jobs = [(folders[n % WORKSTATIONS], n + 1, rounds, start) for n in range(processes)]
            results = pool.starmap(clerk, jobs, chunksize=1)
        seconds = time.perf_counter() - began
        sent = [order for orders, _ in results for order in orders]
        trouble = Counter(code for _, codes in results for code in codes)
        lost_races = trouble.pop("ledger.ordered-meanwhile", 0)
        assert not trouble, trouble
        expected, documents = (processes + 1) * rounds, office.status()
        files = [path.name for folder in folders for path in folder.glob("outbox/*.xml")]
        for values in (*zip(*sent, strict=True), files, [each.reference for each in documents]):
            assert len(values) == len(set(values)) == expected
        assert {document.state for document in documents} == {"handed_over"}
        booked = Counter((e.serial, e.event) for d in documents for e in office.history(d.serial))
        assert set(booked.values()) == {1}
        assert sum(event == "shipped" for _, event in booked) == expected
        office.close()
    print(
        f"{processes} processes, {expected} orders in {seconds:.0f} s: no double, no lock error; "
        f"{lost_races} attempts were told that another clerk had been quicker"
    )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
