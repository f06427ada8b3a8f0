"""Time listing a page of the tray and saving one application, with 50 and with 5,000 waiting.

    python benchmarks/tray_growth.py [DATABASE_URL]

The two offices take turns, so that both meet the same load. Each figure is a median.
"""

import statistics
import sys
import tempfile
import time
from pathlib import Path

import xpass
from xpass.results import Standing
from xpass.sandbox import invent

SIZES = {"0729": 50, "0730": 5000}
PAGE = 50
ROUNDS = 21


def filled(folder, authority, size, database):
    office = xpass.Office.create(folder, authority, sandbox=True, database=database)
    office.tray.add(invent(size, authority=authority))
    return office


def jobs(office, size):
    tray = office.tray
    (one,) = tray.list(offset=size // 2, limit=1).applications

    def save(turn):
        tray.edit(one.id, {"augenfarbe": ("blau", "moosgrün")[turn % 2]}, revision=revision())

    def revision():
        return tray.get(one.id).revision

    return {
        "first page": lambda _: tray.list(limit=PAGE),
        "last page": lambda _: tray.list(offset=size - PAGE, limit=PAGE),
        "ready ones": lambda _: tray.list(standings=Standing.READY, limit=PAGE),
        "open and save": save,
    }


def main(database=None):
    with tempfile.TemporaryDirectory() as folder:
        offices = [filled(Path(folder, a), a, size, database) for a, size in SIZES.items()]
        small, large = (jobs(o, size) for o, size in zip(offices, SIZES.values(), strict=True))
        for name in small:
            times = ([], [])
            for turn in range(ROUNDS):
                for job, taken in zip((small[name], large[name]), times, strict=True):
                    started = time.perf_counter()
                    job(turn)
                    taken.append(time.perf_counter() - started)
            few, many = (statistics.median(taken) * 1000 for taken in times)
            print(f"{name:14} {few:7.1f} ms {many:7.1f} ms   ratio {many / few:.2f}")
        for office in offices:
            office.close()


if __name__ == "__main__":
    main(*sys.argv[1:])
