"""Whose each document is, and the two indexes that find a person: by keys, and by parts of names.

Both follow from the documents' own columns, except for the digests of images. So a migration does
not make them. They are built anew after it, by today's code.
"""

from collections.abc import Collection, Iterable, Mapping
from datetime import datetime

import sqlalchemy as sa

from xpass._store.schema import Text, authorities, documents, name_parts, person_keys
from xpass._store.transaction import Condition, Row, Transaction
from xpass.records._names import for_search
from xpass.records._people import Person, keys_of

PERSONAL = (*Person._fields, "search_name")
"""The columns of a document that say whose it is."""

_PART = 8
_SHORTEST_ENDING = 4
_AT_ONCE = 5000
_OF_A_PERSON = person_keys.c.key.contains(" ")


def columns_of(person: Person) -> dict[str, str | None]:
    """Return the values of a document's columns that say whose it is."""
    return person._asdict() | {"search_name": _spelt(person)}


def holder_of(row: Row) -> Person:
    """Return the person of a document that has a name."""
    return Person(row.name, row.birth_name, row.birth_date, row.birthplace)


def index(tx: Transaction, people: Mapping[str, Person], keys: Mapping[str, Iterable[str]]) -> None:
    """Let a search find these documents, and the same-person check those that have ``keys``."""
    parts = ((part, serial) for serial, one in people.items() for part in _parts(_spelt(one)))
    tx.insert_plain(name_parts, sorted(parts))  # in the order of the index
    tx.insert_plain(person_keys, sorted((key, s) for s, own in keys.items() for key in own))


def forget(tx: Transaction, serials: Collection[str]) -> None:
    """Erase whose these documents are."""
    named = tx.query(documents, documents.c.name.is_not(None))
    rows = tx.rows_in(documents.c.serial, serials, named)
    if parts := [{"a": p, "b": row.serial} for row in rows for p in _parts(row.search_name)]:
        own = name_parts.c
        this = (own.part == sa.bindparam("a"), own.serial == sa.bindparam("b"))
        tx.connection.execute(
            name_parts.delete().where(own.authority == tx.authority, *this), parts
        )
    tx.delete_in(person_keys.c.serial, serials)
    tx.update_in(documents.c.serial, serials, **dict.fromkeys(PERSONAL))


def images_of(tx: Transaction, serials: Iterable[str]) -> dict[str, set[str]]:
    """Return the digests of these documents' images, as far as the ledger has them."""
    found: dict[str, set[str]] = {}
    for row in tx.rows_in(person_keys.c.serial, serials, tx.query(person_keys, ~_OF_A_PERSON)):
        found.setdefault(row.serial, set()).add(row.key)
    return found


def may_contain(tx: Transaction, word: str) -> Condition:
    """Narrow the documents to those whose names may contain a word, without reading the others."""
    first, last = (sa.literal(word[:_PART] + end, Text) for end in ("", "\U0010ffff"))
    found = tx.query(name_parts, name_parts.c.part.between(first, last))
    return documents.c.serial.in_(found.with_only_columns(name_parts.c.serial))


def index_anew(connection: sa.Connection, now: datetime) -> None:
    """Build the indexes of all authorities from their documents."""
    own = documents.c
    for authority in connection.scalars(sa.select(authorities.c.authority)).all():
        tx, last = Transaction(connection, authority, "", now), ""
        tx.delete(name_parts)
        tx.delete(person_keys, _OF_A_PERSON)
        named = tx.query(documents, own.name.is_not(None)).order_by(own.serial).limit(_AT_ONCE)
        while rows := tx.run(named.where(own.serial > last)):
            people = {row.serial: holder_of(row) for row in rows}
            tx.update_each(own.serial, {s: {"search_name": _spelt(p)} for s, p in people.items()})
            keys = {
                row.serial: keys_of(people[row.serial]).held for row in rows if not row.specimen
            }
            index(tx, people, keys)
            last = rows[-1].serial


def _spelt(person: Person) -> str:
    return for_search(f"{person.name} {person.birth_name or ''}")


def _parts(spelt: str) -> set[str]:
    """Return the letters from each place where a search may start, on into the next word."""
    letters, start, parts = spelt.replace(" ", ""), 0, set()
    for word in spelt.split():
        places = range(start, start + max(len(word) - _SHORTEST_ENDING, 0) + 1)
        parts |= {letters[place : place + _PART] for place in places}
        start += len(word)
    return parts
