"""Time and memory of writing and checking a delivery, for 100,000 and 1,000,000 rows.

    python benchmarks/statistics_scaling.py [SMALL LARGE]

Each step runs in a process of its own. Writing includes reading the file back through the check.
Exits 1 if a step needs 300 MiB, or if time grows more than 1.2 times as fast as the rows.
"""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from xpass import statistics

EXAMPLE = Path(__file__).parent.parent / "examples" / "statistics"
MAX_MIB = 300
MAX_GROWTH = 1.2
MUNICIPALITIES = 400


def write_rows(path: Path, count: int) -> None:
    """The municipalities take turns, so every row belongs to another report than the last."""
    with path.open("w", encoding="utf-8") as out:
        out.write("Gemeinde,Buecherei,Art,Eroeffnet,Gebuehren,Monat[1].Nummer,Monat[1].Besuche\n")
        for n in range(count):
            opened = f"{1950 + n % 70}-{1 + n % 12:02}-{1 + n % 28:02}"
            name = f'"Bücherei {n}, ""Süd"" & Co"'
            fees = f"{n % 9000}.{n % 100:02}"
            out.write(f"09999{n % MUNICIPALITIES:03},{name},{1 + n % 2},{opened},{fees},10,{n}\n")


def run_step(step: str, folder: Path) -> None:
    import resource  # not on Windows

    survey = statistics.read_survey(EXAMPLE / "survey.xml")
    cpu, wall = time.process_time(), time.perf_counter()
    if step == "write":
        result = statistics.write_from_table(
            folder / "delivery.xml",
            folder / "table.csv",
            survey=survey,
            period="2026-Q4",
            settings=statistics.Settings.read(EXAMPLE / "settings.toml"),
        )
    else:
        result = statistics.check_delivery(folder / "delivery.xml", survey)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    figures = {
        "cpu": time.process_time() - cpu,
        "wall": time.perf_counter() - wall,
        "mib": peak / (2**20 if sys.platform == "darwin" else 2**10),
        "passed": result.records if result.level == 4 else 0,
    }
    print(json.dumps(figures))


def measure(count: int) -> dict[str, dict[str, float]]:
    steps = {}
    with tempfile.TemporaryDirectory() as folder:
        write_rows(Path(folder, "table.csv"), count)
        for step in ("write", "check"):
            output = subprocess.check_output([sys.executable, __file__, "--step", step, folder])
            found = steps[step] = json.loads(output)
            assert found["passed"] == count
            size = Path(folder, "delivery.xml").stat().st_size / 2**20
            print(
                f"{step} {count:>9,} rows ({size:.0f} MiB): {found['cpu']:6.1f} s CPU, "
                f"{found['wall']:6.1f} s wall, {found['mib']:4.0f} MiB peak",
                flush=True,
            )
    return steps


def main(small: int = 100_000, large: int = 1_000_000) -> int:
    few, many = measure(small), measure(large)
    met = True
    for step, figures in many.items():
        ratio = figures["cpu"] / few[step]["cpu"]
        print(f"{step}: {ratio:.1f} times the CPU time for {large / small:g} times the rows")
        met = met and ratio <= MAX_GROWTH * large / small and figures["mib"] < MAX_MIB
    return 0 if met else 1


if __name__ == "__main__":
    if sys.argv[1:2] == ["--step"]:
        run_step(sys.argv[2], Path(sys.argv[3]))
    else:
        sys.exit(main(*map(int, sys.argv[1:])))
