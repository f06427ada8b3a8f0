"""Move an office of 100,000 documents to PostgreSQL, and compare both sides.

    python benchmarks/move_memory.py [DOCUMENTS]

It starts a PostgreSQL of its own, in which another authority already uses the same ids. The office
has the finished documents of ledger_growth.py, and 700 that are ordered the ordinary way. The
sealed messages of 600 are still stored. The memory is the peak of the `xpass move` process.
"""

import hashlib
import subprocess
import sys
import tempfile
import time
from datetime import datetime
from pathlib import Path

sys.path.append(str(Path(__file__).parents[1]))

from ledger_growth import PER_ORDER, fill

import xpass
from tests.office import postgres
from xpass.sandbox import Producer, invent, write_applications

RECENT, PAGE = 600, 1000
NOW = datetime.now().astimezone()
MEASURED = """
import atexit, runpy, sys
peak = lambda: next(line for line in open("/proc/self/status") if "VmHWM" in line).split()[1]
atexit.register(lambda: print(int(peak()) // 1024, file=sys.stderr))
runpy.run_module("xpass", run_name="__main__")
"""


def digests(folder):
    """Return a digest each of status, of all events, and of every hundredth document's history."""
    found = {name: hashlib.sha256() for name in ("status", "events", "history")}
    with xpass.Office(folder, clock=lambda: NOW) as office:
        documents = office.status()
        for document in documents:
            found["status"].update(repr((document, document.name, document.birth_date)).encode())
        for document in documents[::100]:
            found["history"].update(repr(office.history(document.serial)).encode())
        page = None
        while page is None or page.more:
            page = office.events(page and page.cursor, limit=PAGE)
            found["events"].update(repr((page.events, page.cursor)).encode())
    return {name: digest.hexdigest() for name, digest in found.items()}


def main(size):
    with tempfile.TemporaryDirectory() as scratch, postgres.server() as new_database:
        url, folder = new_database(), Path(scratch, "office")
        with xpass.Office.create(f"{scratch}/other", "0730", sandbox=True, database=url) as other:
            other.order(invent(20, authority="0730"))
        with xpass.Office.create(folder, "0729", sandbox=True) as office:
            fill(folder / "ledger.sqlite", size - RECENT - PER_ORDER)
            office.order(invent(PER_ORDER, first_serial=1000))
            Producer(folder).run()
            office.receive()
            last_file = write_applications(Path(scratch, "last.csv"), invent(RECENT))
            office.order(last_file)
        before, start = digests(folder), time.perf_counter()
        command = [sys.executable, "-c", MEASURED, "move", url, "--office", folder]
        done = subprocess.run(command, capture_output=True, text=True, check=True)
        seconds, megabytes = time.perf_counter() - start, done.stderr.split()[-1]
        file_size = (folder / "ledger.sqlite").stat().st_size // 2**20
        print(f"{size} documents, {file_size} MiB: moved in {seconds:.0f} s, peak {megabytes} MiB")
        assert digests(folder) == before
        with xpass.Office(folder) as office:
            assert office.settings.database == url
            assert office.order(last_file).orders == ()
        print("status, history and events are equal; the last file is not ordered again")


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 100_000)
