"""Time checking, ordering and listing applications that all have one name and birth date.

python benchmarks/same_name.py [SIZE...]

They are ordered 150 at a time, with a yes to each of their questions.
"""

import logging
import sys
import tempfile
import time
from pathlib import Path

import xpass
from xpass.sandbox import invent

SIZES = (250, 1_000, 4_000)
FULL_ORDER = 150
ONE_PERSON = {
    "family_name": "Müller",
    "birth_name": (),
    "given_names": "Anna Maria",
    "birth_date": "1985-03-12",
}


def crowd(count, first):
    return [each.model_copy(update=ONE_PERSON) for each in invent(count, first_serial=first)]


def order_with_yes(office, applications):
    for start in range(0, len(applications), FULL_ORDER):
        (draft,) = office.prepare(applications[start : start + FULL_ORDER]).drafts
        office.send(draft, accept=[question.id for question in draft.questions])


def measure(folder, count):
    office = xpass.Office.create(folder, "0729", sandbox=True)
    first, second = crowd(count, 1), crowd(count, 50_000)
    jobs = {
        "order": lambda: order_with_yes(office, first),
        "check against the ledger": lambda: office.check(second),
        "attention": office.attention,
        "add to the tray": lambda: office.tray.add(second),
    }
    results = {}
    for name, job in jobs.items():
        start = time.process_time()
        results[name] = job()
        each = 1000 * (time.process_time() - start) / count
        print(f"{count:>5} applications, {name}: {each:.2f} ms of CPU time each")
    questions = results["check against the ledger"].report.questions
    assert len({found.row for found in questions if found.code == "double.possible"}) == count
    assert (len(office.status()), len(results["attention"].cases)) == (count, 0)


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    with tempfile.TemporaryDirectory() as scratch:
        for size in map(int, sys.argv[1:] or SIZES):
            measure(Path(scratch, str(size)), size)
