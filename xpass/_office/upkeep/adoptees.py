"""A document that another program has ordered, and what the ledger keeps of its holder."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any

from xpass._office.documents import printed
from xpass._office.documents.printed import PrintedText
from xpass._rules.holder import check_holder, useless
from xpass._store import people
from xpass._store.history import ADOPTED
from xpass._store.schema import documents
from xpass._store.transaction import Row, Transaction
from xpass.records import Product, Reason, Whereabouts
from xpass.records._columns import COLUMNS
from xpass.records._names import of_any, read_name
from xpass.records._people import Person, keys_of
from xpass.records._states import Booklet, State

TEXTS = {c: COLUMNS[c] for c in ("familienname", "vorname", "geburtsname", "geburtsort")}
"""By column, the fields of a holder that are text."""
_OF_A_HOLDER = TEXTS | {"geburtsdatum": "birth_date"}


@dataclass(frozen=True, slots=True, kw_only=True)
class Adoptee:
    """A document that another program has ordered, from one row of a file."""

    row: int
    serial: str
    product: Product
    order: str | None = None
    ordered_on: date | None = None
    order_key: str | None = None
    state: State = State.SENT
    reference: str | None = None
    branch: str | None = None
    specimen: bool = False
    replaces: str | None = None
    predecessor: str | None = None
    booklet: Booklet | None = None
    surplus: bool = False
    complaint_reason: Reason | None = None
    whereabouts: Whereabouts | None = None
    family_name: str = field(default="", repr=False)
    given_names: str = field(default="", repr=False)
    birth_name: str = field(default="", repr=False)
    birth_date: str | None = field(default=None, repr=False)
    birthplace: str = field(default="", repr=False)

    @property
    def before(self) -> str | None:
        """The document in whose place it was ordered."""
        return self.replaces or self.predecessor

    @property
    def text(self) -> dict[str, str]:
        """The fields of its application that the row gives. Dashes stand for no given name."""
        values = {name: getattr(self, name) for name in _OF_A_HOLDER.values()}
        return {name: value for name, value in values.items() if value and value != "---"}

    @property
    def person(self) -> Person | None:
        """Its holder, if the row names one."""
        text = self.text
        name = ", ".join(text[part] for part in ("family_name", "given_names") if part in text)
        return Person(name, *map(text.get, Person._fields[1:])) if name else None


def enter_people(tx: Transaction, adoptees: Sequence[Adoptee]) -> None:
    """Keep the texts of the documents that have a name, and let their holders be found."""
    named = [(one, person) for one in adoptees if (person := one.person)]
    printed.keep(tx, {one.serial: PrintedText(values=one.text) for one, _ in named})
    keys = {one.serial: keys_of(person).held for one, person in named if not one.specimen}
    people.index(tx, {one.serial: person for one, person in named}, keys)


def holders_known(tx: Transaction, known: Mapping[str, Row]) -> dict[str, dict[str, str]]:
    """Return by serial and field what the ledger knows of these documents' holders.

    An earlier release adopted garbled names and impossible dates, which count as unknown.
    """
    adopted = printed.texts_of(tx, (s for s, row in known.items() if row.digest == ADOPTED))
    holders, today = {}, tx.day(tx.now)
    for serial, row in known.items():
        family, _, given = (row.name or "").partition(", ")
        values = {"family_name": family, "given_names": given, "birth_date": row.birth_date}
        faulty: set[str | None] = set()
        if serial in adopted:
            values = adopted[serial].values
            texts = {column: values[name] for column, name in TEXTS.items() if name in values}
            faulty = useless(check_holder(texts, row.birth_date, today, today))
        sound = (name for column, name in _OF_A_HOLDER.items() if column not in faulty)
        holders[serial] = {name: values[name] for name in sound if values.get(name)}
    return holders


def contradictions(one: Adoptee, had: Mapping[str, str]) -> Iterator[str]:
    """Yield the columns in which a row has another holder than the ledger."""
    for column in ("geburtsdatum", "familienname", "vorname"):
        ours, theirs = had.get(name := _OF_A_HOLDER[column]), one.text.get(name)
        if not (ours and theirs) or _is_short_for(ours, theirs) or _is_short_for(theirs, ours):
            continue
        if column == "geburtsdatum" or not of_any(read_name(ours).words, read_name(theirs).words):
            yield column


def _is_short_for(short: str, whole: str) -> bool:
    """Say whether a value is the other, or its start, as an initial or a date with a gap is."""
    return whole.startswith(short.replace("-XX", "").removesuffix("."))


def complete_people(
    tx: Transaction,
    adoptees: Sequence[Adoptee],
    known: Mapping[str, Row],
    holders: Mapping[str, Mapping[str, str]],
) -> list[str]:
    """Add what an earlier file left out of a holder, unless the name has been purged since."""
    fuller = []
    for one in (o for o in adoptees if o.serial in known and known[o.serial].digest == ADOPTED):
        had = holders[one.serial]
        kept: dict[str, Any] = {
            name: ours
            for name, ours in had.items()
            if not _is_short_for(ours, one.text.get(name, ""))
        }
        both = replace(one, specimen=known[one.serial].specimen, **kept)
        if both.person and both.text != had:
            fuller.append(both)
    serials = [one.serial for one in fuller]
    people.forget(tx, serials)
    printed.forget(tx, serials)
    tx.update_each(
        documents.c.serial, {o.serial: people.columns_of(o.person) for o in fuller if o.person}
    )
    enter_people(tx, fuller)
    return serials
