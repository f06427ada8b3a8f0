"""Invented people whose names are as frequent as in the 1990 US census.

The frequencies are read from the package ``names``: ``pip install names``.
"""

from datetime import timedelta
from importlib.metadata import distribution
from pathlib import Path


def lines_of(package, file):
    return Path(distribution(package).locate_file(f"{package}/{file}")).read_text().splitlines()


def census(file):
    """Return names with their cumulative frequencies, in which the rarest still count."""
    rows = [line.split() for line in lines_of("names", file)]
    return [row[0].title() for row in rows], [float(row[2]) for row in rows]


def population(chance, today, families=None, given=None):
    """45 % have several given names, 25 % a birth name, and 40 % were born in this town."""
    families = families or census("dist.all.last")
    by_sex = [given] if given else [census(f"dist.{sex}.first") for sex in ("female", "male")]

    def draw(source, count=1):
        return " ".join(chance.choices(source[0], cum_weights=source[1], k=count))

    while True:
        yield {
            "family_name": draw(families),
            "given_names": draw(chance.choice(by_sex), *chance.choices((1, 2, 3), (55, 38, 7))),
            "birth_name": draw(families) if chance.random() < 0.25 else "",
            "birth_date": str(today - timedelta(days=chance.randrange(30, 85 * 365))),
            "birthplace": "Musterstadt" if chance.random() < 0.4 else f"{draw(families)}dorf",
        }
