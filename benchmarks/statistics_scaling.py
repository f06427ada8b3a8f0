"""Time and memory of writing and checking a delivery, by its size or beside another checkout.

    python benchmarks/statistics_scaling.py [SMALL LARGE]
    python benchmarks/statistics_scaling.py --against CHECKOUT [--rows N] [--reports N]

Each step runs in a process of its own. Writing includes reading the file back through the check.
The first form exits 1 if a step needs 300 MiB, or if time grows more than 1.2 times as fast as the
rows. The second lets the two checkouts take turns, and exits 1 if their deliveries differ in more
than their random ids.
"""

import argparse
import hashlib
import json
import os
import re
import subprocess
import sys
import tempfile
import time
from datetime import UTC, datetime
from pathlib import Path
from statistics import median

CHECKOUT = Path(__file__).resolve().parent.parent
EXAMPLE = CHECKOUT / "examples" / "statistics"
MAX_MIB = 300
MAX_GROWTH = 1.2
MUNICIPALITIES = 400
ROUNDS = 5
STEPS = ("write", "check")
RANDOM_ID = re.compile(rb"[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}")


def write_rows(path: Path, count: int, reports: int = MUNICIPALITIES) -> None:
    """The municipalities take turns, so every row belongs to another report than the last."""
    with path.open("w", encoding="utf-8") as out:
        out.write("Gemeinde,Buecherei,Art,Eroeffnet,Gebuehren,Monat[1].Nummer,Monat[1].Besuche\n")
        for n in range(count):
            opened = f"{1950 + n % 70}-{1 + n % 12:02}-{1 + n % 28:02}"
            name = f'"Bücherei {n}, ""Süd"" & Co"'
            fees = f"{n % 9000}.{n % 100:02}"
            out.write(f"099{n % reports:05},{name},{1 + n % 2},{opened},{fees},10,{n}\n")


def run_step(step: str, folder: Path) -> None:
    import resource  # not on Windows

    from xpass import statistics

    survey = statistics.read_survey(EXAMPLE / "survey.xml")
    cpu, wall = time.process_time(), time.perf_counter()
    if step == "write":
        result = statistics.write_from_table(
            folder / "delivery.xml",
            folder / "table.csv",
            survey=survey,
            period="2026-Q4",
            settings=statistics.Settings.read(EXAMPLE / "settings.toml"),
            now=datetime(2027, 1, 4, tzinfo=UTC),
        )
    else:
        result = statistics.check_delivery(folder / "delivery.xml", survey)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    figures = {
        "cpu": time.process_time() - cpu,
        "wall": time.perf_counter() - wall,
        "mib": peak / (2**20 if sys.platform == "darwin" else 2**10),
        "passed": result.records if result.level == 4 else 0,
        "checkout": str(Path(statistics.__file__).resolve().parents[2]),
    }
    print(json.dumps(figures))


def start_step(step: str, folder: str, count: int, checkout: Path = CHECKOUT) -> dict[str, float]:
    command = [sys.executable, __file__, "--step", step, folder]
    environment = os.environ | {"PYTHONPATH": str(checkout)}
    found = json.loads(subprocess.check_output(command, env=environment))
    assert (found.pop("checkout"), found["passed"]) == (str(checkout), count)
    return found


def digest_without_ids(path: Path) -> bytes:
    digest = hashlib.sha256()
    with path.open("rb") as lines:
        for line in lines:
            digest.update(RANDOM_ID.sub(b"", line))
    return digest.digest()


def compare(other: Path, count: int, reports: int) -> int:
    runs = {step: ([], []) for step in STEPS}
    digests = set()
    with tempfile.TemporaryDirectory() as folder:
        write_rows(Path(folder, "table.csv"), count, reports)
        for _ in range(ROUNDS):
            for side, checkout in enumerate((other, CHECKOUT)):
                for step in STEPS:
                    runs[step][side].append(start_step(step, folder, count, checkout))
                digests.add(digest_without_ids(Path(folder, "delivery.xml")))
    for step, (there, here) in runs.items():
        for name, figures in (("there", there), ("here", here)):
            cpu, mib = median(f["cpu"] for f in figures), max(f["mib"] for f in figures)
            print(f"{step} {name:5}: {cpu:6.2f} s CPU, {count / cpu:7,.0f} rows/s, {mib:.1f} MiB")
        ratios = sorted(a["cpu"] / b["cpu"] for a, b in zip(there, here, strict=True))
        print(f"{step}: {median(ratios):.2f} times as fast ({ratios[0]:.2f} to {ratios[-1]:.2f})")
    print("The deliveries are the same." if len(digests) == 1 else "The deliveries DIFFER.")
    return 0 if len(digests) == 1 else 1


def measure(count: int) -> dict[str, dict[str, float]]:
    steps = {}
    with tempfile.TemporaryDirectory() as folder:
        write_rows(Path(folder, "table.csv"), count)
        for step in STEPS:
            found = steps[step] = start_step(step, folder, count)
            size = Path(folder, "delivery.xml").stat().st_size / 2**20
            print(
                f"{step} {count:>9,} rows ({size:.0f} MiB): {found['cpu']:6.1f} s CPU, "
                f"{found['wall']:6.1f} s wall, {found['mib']:4.0f} MiB peak",
                flush=True,
            )
    return steps


def scaling(small: int = 100_000, large: int = 1_000_000) -> int:
    few, many = measure(small), measure(large)
    met = True
    for step, figures in many.items():
        ratio = figures["cpu"] / few[step]["cpu"]
        print(f"{step}: {ratio:.1f} times the CPU time for {large / small:g} times the rows")
        met = met and ratio <= MAX_GROWTH * large / small and figures["mib"] < MAX_MIB
    return 0 if met else 1


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("sizes", nargs="*", type=int, help="the small and the large count of rows")
    parser.add_argument("--against", type=Path, metavar="CHECKOUT")
    parser.add_argument("--rows", type=int, default=30_000)
    parser.add_argument("--reports", type=int, default=MUNICIPALITIES)
    given = parser.parse_args()
    if given.against:
        return compare(given.against.resolve(), given.rows, given.reports)
    return scaling(*given.sizes)


if __name__ == "__main__":
    if sys.argv[1:2] == ["--step"]:
        run_step(sys.argv[2], Path(sys.argv[3]))
    else:
        sys.exit(main())
