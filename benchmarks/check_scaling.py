"""Time and memory of checking 150, 1,500 and 15,000 applications with four images and xinfos.

    python benchmarks/check_scaling.py [csv|json|xlsx]

Each size is checked in a process of its own, after a check of one row has loaded everything; the
best of three runs counts. Needs 1.3 GB in the temporary folder. Exits 1 if 15,000 applications
need 300 MiB, or more than 12 times the CPU time of 1,500.
"""

import csv
import json
import subprocess
import sys
import tempfile
import time
from datetime import date
from pathlib import Path

from xpass._client.checking import check_in
from xpass._rules import Context

TODAY = date(2025, 3, 10)
SIZES = (150, 1_500, 15_000)
MAX_MIB = 300
MAX_RATIO = 12


def write_files(folder: Path, kind: str) -> None:
    """Write one table for each size. They share their images."""
    from openpyxl import Workbook

    from xpass.sandbox import invent, write_applications

    whole = write_applications(folder / "all.csv", invent(SIZES[-1], today=TODAY))
    with whole.open(encoding="utf-8-sig", newline="") as file:
        heading, *rows = csv.reader(file)
    for count in (1, *SIZES):
        path = folder / f"{count}.{kind}"
        if kind == "xlsx":
            workbook = Workbook(write_only=True)
            sheet = workbook.create_sheet()
            for row in (heading, *rows[:count]):
                sheet.append([cell or None for cell in row])
            workbook.save(path)
        elif kind == "json":
            objects = [dict(zip(heading, row, strict=True)) for row in rows[:count]]
            path.write_text(json.dumps(objects), encoding="utf-8")
        else:
            with path.open("w", encoding="utf-8", newline="") as out:
                csv.writer(out).writerows([heading, *rows[:count]])


def timed_check(path: Path) -> tuple[float, float]:
    context = Context(today=TODAY, authority="0729")
    cpu, wall = time.process_time(), time.perf_counter()
    result = check_in(context, path, None).public()
    spent = time.process_time() - cpu, time.perf_counter() - wall
    assert sum(entry.ok for entry in result.entries) == int(path.stem)
    return spent


def measure(path: Path) -> None:
    import resource  # not on Windows

    timed_check(path.with_stem("1"))
    cpu, wall = min(timed_check(path) for _ in range(3))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    print(json.dumps([cpu, wall, peak / (2**20 if sys.platform == "darwin" else 2**10)]))


def main(kind: str = "csv") -> int:
    times = []
    with tempfile.TemporaryDirectory() as folder:
        # In a process of its own too: a child inherits its parent's peak of memory.
        subprocess.run([sys.executable, __file__, "--write", folder, kind], check=True)
        for count in SIZES:
            command = [sys.executable, __file__, "--measure", Path(folder, f"{count}.{kind}")]
            cpu, wall, mib = json.loads(subprocess.check_output(command))
            times.append(cpu)
            print(f"{count:>6,} rows: {cpu:7.3f} s CPU, {wall:7.3f} s wall, {mib:4.0f} MiB peak")
    ratio = times[-1] / times[-2]
    print(f"{ratio:.1f} times the CPU time for 10 times the rows")
    return 0 if ratio <= MAX_RATIO and mib < MAX_MIB else 1


if __name__ == "__main__":
    match sys.argv[1:]:
        case ["--write", folder, kind]:
            write_files(Path(folder), kind)
        case ["--measure", path]:
            measure(Path(path))
        case arguments:
            sys.exit(main(*arguments))
