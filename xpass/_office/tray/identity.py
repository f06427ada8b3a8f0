"""Which application a row is: the one with its serial or reference, or the one that it made.

Resemblance never says that a row is an application. It only casts doubt on a number.
"""

import json
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple, Self

from xpass._intake import StoredRow
from xpass._intake.rows import read_value
from xpass._office.tray import tray_rows
from xpass._office.tray.key_files import StorageKey
from xpass._report import InputError
from xpass._store.schema import documents
from xpass._store.transaction import Row, Transaction
from xpass.records._application import lines_of
from xpass.records._checked import CheckedApplication
from xpass.records._columns import IMAGE_COLUMNS
from xpass.records._names import for_search, of_any, read_name
from xpass.records._states import NEVER_MADE

_PERSON = {"familienname", "vorname", "geburtsdatum"}


def value_of(row: StoredRow, column: str) -> str | None:
    """Return what a cell means, as text, unless it is empty or cannot be read."""
    with suppress(InputError, KeyError):
        return str(read_value(column, row.cells[column])) or None
    return None


class Numbers(NamedTuple):
    """The numbers that a row gives itself."""

    serial: str | None
    reference: str | None
    replaces: str | None

    @classmethod
    def of(cls, row: StoredRow) -> Self:
        return cls(*(value_of(row, column) for column in tray_rows.NUMBERS))


class Origin(NamedTuple):
    """The tags by which a row is known when it comes again, however a spreadsheet has respelt it.

    ``whole`` covers its values and the bytes of its files. A table often comes without its
    images, so ``named`` and ``wanting`` cover its values and the names of those files. ``former``
    is ``whole`` as ledger format 2 has it, without the names of the files that it lacks. ``bare``
    covers its values alone, and is left only by a table's row that ``names_no_files``.
    """

    whole: str
    named: str
    wanting: str
    former: str
    bare: str
    lacks_files: bool
    names_no_files: bool

    @classmethod
    def of(cls, key: StorageKey, row: StoredRow, place: str | None) -> Self | None:
        """Return a row's tags. A row with hardly anything in it is known only at its ``place``."""
        values = row.values()
        if not (row.files or row.absent or values.keys() >= _PERSON or any(Numbers.of(row))):
            if place is None:
                return None
            values["place"] = place
        names = {c: files[0].name for c, files in row.files.items() if c in IMAGE_COLUMNS}
        text = json.dumps([values, {**names, **row.absent}], sort_keys=True)
        digest = row.digest_with(values)
        whole = key.tag("origin", digest + "".join(row.absent.values()))
        former = key.tag("origin", digest) if row.absent else whole
        named, wanting = key.tag("named", text), key.tag("wanting", text)
        bare = key.tag("bare", json.dumps(values, sort_keys=True))
        names_no_files = bool(place) and not (row.files or row.absent)
        return cls(whole, named, wanting, former, bare, bool(row.absent), names_no_files)

    @property
    def kept(self) -> tuple[str, ...]:
        """The tags that the row leaves with its application."""
        partial = [self.wanting] if self.lacks_files else [self.bare] if self.names_no_files else []
        return (self.whole, self.named, *partial)

    @property
    def sought(self) -> tuple[str, ...]:
        """The tags of which the same row, when it came before, has left one."""
        other = (self.named, self.former) if self.lacks_files else (self.wanting,)
        return (self.whole, *other, self.bare)


def named_by(tx: Transaction, rows: Sequence[Numbers]) -> list[str | None]:
    """Return the id of the application, waiting or not, that each row's numbers name."""
    serials = (serial for row in rows for serial in (row.replaces, row.serial) if serial)
    known = {row.serial: row.application for row in tx.rows_in(documents.c.serial, serials)}
    references = filter(None, (row.reference for row in rows))
    referenced = sorted(tx.rows_in(documents.c.reference, references), key=_latest_last)
    latest = {row.reference: row for row in referenced}

    def name(row: Numbers, waiting: dict[str, list[Row]]) -> str | None:
        if found := known.get(row.replaces or "") or known.get(row.serial or ""):
            return str(found)
        for other in (other for some in waiting.values() for other in some):
            theirs = (other.serial, other.reference, other.replaces)
            if all(a == b or not (a and b) for a, b in zip(row, theirs, strict=True)):
                return str(other.id)
        # A further serial under the reference of a sound document is a further application.
        last = None if row.replaces else latest.get(row.reference)
        return last.application if last and (last.state in NEVER_MADE or not row.serial) else None

    return list(map(name, rows, tray_rows.with_numbers(tx, rows)))


def _latest_last(row: Row) -> tuple[object, ...]:
    return (row.successor is None, row.state not in NEVER_MADE, row.entered_at)


def of_predecessors(tx: Transaction, serials: Sequence[str | None]) -> list[str | None]:
    """Return the id of the application of each of these documents, where the ledger has it."""
    query = tx.only(documents.c.serial, documents.c.application)
    known = {
        r.serial: r.application
        for r in tx.rows_in(documents.c.serial, filter(None, serials), query)
    }
    return list(map(known.get, serials))


class Looks(NamedTuple):
    """The words of a person's names, the birth date and the photo's digest, as far as known."""

    family: frozenset[str]
    given: frozenset[str]
    born: str | None
    photo: str | None = None

    @classmethod
    def of_row(cls, row: StoredRow) -> Self:
        family, given = (
            _words(row.cells.get(column, "")) for column in ("familienname", "vorname")
        )
        photo = next((file.digest for file in row.files.get("lichtbild", ())), None)
        return cls(family, given, value_of(row, "geburtsdatum"), photo)

    @classmethod
    def of_checked(cls, checked: CheckedApplication) -> Self:
        one = checked.without_images
        family, given = (_words(*lines_of(name)) for name in (one.family_name, one.given_names))
        return cls(family, given, str(one.birth_date), checked.image_digests.get("lichtbild"))

    @classmethod
    def of_document(cls, row: Row) -> Self:
        family, _, given = (row.name or "").partition(", ")
        return cls(_words(family), _words(given), row.birth_date)

    def is_a_twin_of(self, other: "Looks") -> bool:
        """Say whether the given names differ by more than a slip."""
        return _unlike(self.given, other.given)

    def is_more_than(self, other: "Looks") -> bool:
        """Say whether the other lacks a name or the birth date, so that it could become anybody."""
        return any(ours and not theirs for ours, theirs in zip(self[:3], other[:3], strict=True))

    def must_not_overwrite(self, other: "Looks") -> bool:
        """Say whether there is any sign of another person, such as a father of the same name."""
        if self.photo and other.photo:
            return self.photo != other.photo and self[:3] != other[:3]
        parts = [set((one.born or "").split("-")) for one in (self, other)]
        return self.is_somebody_else(other) or (
            bool(self.born and other.born) and len(parts[0] - parts[1]) > 1
        )

    def is_somebody_else(self, other: "Looks") -> bool:
        """Say whether more differs than a correction explains. Twins differ only in given names."""
        if self.photo and self.photo == other.photo:
            return False
        family, given = _unlike(self.family, other.family), _unlike(self.given, other.given)
        return given or bool(family and self.born and other.born and self.born != other.born)


def _words(*lines: str) -> frozenset[str]:
    return frozenset(for_search(" ".join(lines)).split())


def _unlike(one: frozenset[str], other: frozenset[str]) -> bool:
    """Say whether two names have no word in common, even with a letter or two mistyped."""
    ours, theirs = (read_name(" ".join(sorted(name))).words for name in (one, other))
    return bool(one and other) and not of_any(ours, theirs)
