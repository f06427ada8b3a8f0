"""Fuzz the date reader with atheris: any text gives a real date or an InputError.

pip install atheris
python scripts/fuzz_dates.py -max_total_time=600 -timeout=10 -max_len=80
"""

import re
import sys
import tempfile
from datetime import date
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["xpass._intake"]):
    from xpass._intake.dates import read_birth_date, read_date
    from xpass._report import InputError

SEEDS = (
    "1985-04-03", "3.4.1985", "XX.XX.1961", "00.04.1961", "1961", "25/04/1985", "03.04.25",
    "3. März 1985", "April 3, 1985", "19850403", "31140", "1985-04-02T23:00:00.000Z",
    "03.04.1985 10:30 Uhr", '="1985-04-03"', "1905-05-14", "1985-XX-03", "#NV",
)  # fmt: skip


def check(cell: object) -> None:
    try:
        iso = read_birth_date(cell)
    except InputError as error:
        for found in error.report:
            (found.describe("de") + found.describe("en")).encode()
        return
    assert re.fullmatch(r"[0-9]{4}-([0-9]{2}-([0-9]{2}|XX)|XX-XX)", iso)
    first_day = date.fromisoformat(iso.replace("XX", "01"))
    assert iso[:4] in str(cell), "the year was not written"
    assert read_birth_date(iso) == iso
    assert read_birth_date(".".join(reversed(iso.split("-")))) == iso
    if "X" not in iso:
        assert read_date(cell) == first_day


def read(data: bytes) -> None:
    check(data.decode(errors="replace"))
    if len(data) <= 4:
        check(int.from_bytes(data, signed=True))
        check(int.from_bytes(data) / 4)


def main() -> None:
    with tempfile.TemporaryDirectory() as corpus:
        for number, seed in enumerate(SEEDS):
            Path(corpus, str(number)).write_bytes(seed.encode())
        atheris.Setup([*sys.argv, corpus], read)
        atheris.Fuzz()


if __name__ == "__main__":
    main()
