"""A document that another program has ordered, and what the ledger keeps of its holder."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date

from xpass._office.documents import printed
from xpass._office.documents.printed import PrintedText
from xpass._store import people
from xpass._store.history import ADOPTED
from xpass._store.schema import documents
from xpass._store.transaction import Row, Transaction
from xpass.records import Product, Reason, Whereabouts
from xpass.records._people import Person, keys_of
from xpass.records._states import Booklet, State

_OF_A_HOLDER = ("family_name", "given_names", "birth_name", "birth_date", "birthplace")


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
        values = {name: getattr(self, name) for name in _OF_A_HOLDER}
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


def complete_people(
    tx: Transaction, adoptees: Sequence[Adoptee], known: Mapping[str, Row]
) -> list[str]:
    """Add what an earlier file left out of a holder, unless the name has been purged since."""
    again = [one for one in adoptees if one.serial in known and known[one.serial].digest == ADOPTED]
    texts, fuller = printed.texts_of(tx, (one.serial for one in again)), []
    for one in again:
        had = texts[one.serial].values if one.serial in texts else {}
        kept = {name: had[name] for name in _OF_A_HOLDER if name in had}
        if one.person and one.text.keys() - had.keys():
            fuller.append(replace(one, specimen=known[one.serial].specimen, **kept))
    serials = [one.serial for one in fuller]
    people.forget(tx, serials)
    printed.forget(tx, serials)
    tx.update_each(
        documents.c.serial, {o.serial: people.columns_of(o.person) for o in fuller if o.person}
    )
    enter_people(tx, fuller)
    return serials
