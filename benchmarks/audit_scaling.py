"""Writes, checks and reads an audit carrier of 100,000 and of 1,000,000 rows.

    python benchmarks/audit_scaling.py [SMALL LARGE]

Each size runs in a process of its own. The table has a primary key and a foreign key, so the key
checks are included. Exits with 1 if a target is missed. Needs a POSIX system.
"""

import resource
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from datetime import date, timedelta
from decimal import Decimal
from pathlib import Path

from xpass.audit import Carrier, Column, ForeignKey, Table, check_carrier, write_carrier

MAX_MIB = 300
MAX_GROWTH = 1.2
ACCOUNT_COUNT = 1_000

ACCOUNTS = Table("Accounts", [Column("account", key=True), Column("title")])
BOOKINGS = Table(
    "Bookings",
    [
        Column("voucher", key=True),
        Column("account"),
        Column("day", "date"),
        Column("amount", "number", decimals=2),
        Column("count", "number"),
        Column("purpose"),
    ],
    foreign_keys=[ForeignKey(["account"], "Accounts")],
)


def bookings(count: int) -> Iterator[tuple[object, ...]]:
    for n in range(count):
        day = date(2026, 1, 1) + timedelta(n % 365)
        amount = Decimal(n * 37 % 1_000_000 - 5_000).scaleb(-2)
        yield f"B{n:08}", f"K{n % ACCOUNT_COUNT}", day, amount, n % 7, f"Gebühr für Vorgang {n}"


def measure(count: int) -> tuple[dict[str, tuple[float, float]], float]:
    """Return each step's CPU and wall seconds, and the process's peak memory in MiB."""
    seconds = {}

    def timed(step: str, run: Callable[[], int | None]) -> None:
        cpu, wall = time.process_time(), time.perf_counter()
        assert run() == count
        seconds[step] = time.process_time() - cpu, time.perf_counter() - wall

    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch, "carrier")
        accounts = [(f"K{n}", f"Konto {n}") for n in range(ACCOUNT_COUNT)]
        tables = [(ACCOUNTS, accounts), (BOOKINGS, bookings(count))]
        timed("write and check", lambda: write_carrier(folder, tables).tables[1].rows)
        timed("check", lambda: check_carrier(folder).tables[1].rows)
        with Carrier(folder) as carrier:
            timed("read", lambda: sum(1 for _ in carrier.find("Bookings").rows()))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return seconds, peak / (2**20 if sys.platform == "darwin" else 2**10)


def main(small: int = 100_000, large: int = 1_000_000) -> int:
    results = []
    for count in (small, large):
        with ProcessPoolExecutor(1) as process:
            seconds, mib = process.submit(measure, count).result()
        for step, (cpu, wall) in seconds.items():
            print(f"{count:>9,} rows  {step:<16} {cpu:6.2f} s CPU  {wall:6.2f} s wall")
        print(f"{count:>9,} rows  peak memory      {mib:6.0f} MiB")
        results.append((seconds["write and check"][0], mib))
    (few, _), (many, mib) = results
    print(f"{many / few:.1f} times the CPU time for {large / small:g} times the rows")
    return 0 if many / few <= MAX_GROWTH * large / small and mib < MAX_MIB else 1


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
