"""Time checking, ordering and listing applications that all have one name and birth date.

python benchmarks/same_name.py
"""

import logging
import tempfile
import time
from pathlib import Path

import xpass
from xpass.sandbox import invent

SIZES = (250, 1_000, 4_000)
ONE_PERSON = {
    "family_name": "Müller",
    "birth_name": (),
    "given_names": "Anna Maria",
    "birth_date": "1985-03-12",
}


def crowd(count, first):
    return [each.model_copy(update=ONE_PERSON) for each in invent(count, first_serial=first)]


def measure(folder, count):
    office = xpass.Office.create(folder, "0729", sandbox=True)
    first, second = crowd(count, 1), crowd(count, 50_000)
    jobs = {
        "order": lambda: office.order(first),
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
    warnings = [
        f for f in results["check against the ledger"].report if f.code == "double.possible"
    ]
    assert (len(warnings), len(results["attention"].cases)) == (count, count - 1)


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    with tempfile.TemporaryDirectory() as scratch:
        for size in SIZES:
            measure(Path(scratch, str(size)), size)
