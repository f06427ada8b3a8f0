"""The keyed digests by which a waiting application's person, or the row that made it, is found."""

from collections.abc import Collection, Iterable, Mapping

import sqlalchemy as sa

from xpass._store.schema import ALSO_WAITING, application_tags, applications
from xpass._store.transaction import Query, Row, Transaction, batches, built_once
from xpass.records._people import MOST_CANDIDATES

_columns = applications.c
_tags = application_tags.c


def set_tags(tx: Transaction, tags: Mapping[str, Collection[str]]) -> None:
    """Give each application the tags of its person, in place of those that it had."""
    drop(tx, tags)
    _add(tx, tags, lasting=False)


def add_origins(tx: Transaction, tags: Mapping[str, Collection[str]]) -> None:
    """Give each application the tags of a row that it came from. They outlast any edit."""
    known = {
        (row.application, row.tag)
        for row in tx.rows_in(_tags.tag, (t for own in tags.values() for t in own))
    }
    new = {name: [t for t in own if (name, t) not in known] for name, own in tags.items()}
    _add(tx, new, lasting=True)


def drop_origins(tx: Transaction, application: str, tags: Iterable[str]) -> None:
    """Forget that an application came from the rows with these tags."""
    tx.delete_in(_tags.tag, tags, _tags.application == application)


def is_from(tx: Transaction, application: str, tag: str) -> bool:
    """Say whether an application came from the row with this tag, as others may have too."""
    return any(row.application == application for row in tx.rows_in(_tags.tag, [tag]))


def origins(tx: Transaction, tags: Iterable[str]) -> dict[str, str]:
    """Return by tag the id of the application that came from such a row."""
    return {row.tag: row.application for row in tx.rows_in(_tags.tag, tags)}


def tagged(tx: Transaction, tags: Iterable[str], own: Collection[str]) -> dict[str, list[Row]]:
    """Return by tag the ids of the oldest waiting applications that have it, however many do.

    A tag that only one of the ``own`` applications has is left out, and nearly all are such.
    """
    found: dict[str, list[Row]] = {}
    ends = tx.rows_in(_tags.tag, tags, _first_and_last_tagged(tx))
    for batch in batches(tag for tag, first, last in ends if first != last or first not in own):
        for row in tx.run(_oldest_tagged(tx), tags=batch):
            found.setdefault(row.tag, []).append(row)
    return found


@built_once
def _first_and_last_tagged(tx: Transaction) -> Query:
    ends = (sa.func.min(_tags.application), sa.func.max(_tags.application))
    return tx.query(application_tags).with_only_columns(_tags.tag, *ends).group_by(_tags.tag)


@built_once
def _oldest_tagged(tx: Transaction) -> Query:
    same = (_columns.authority == tx.authority) & (_columns.id == _tags.application)
    turn = sa.func.row_number().over(partition_by=_tags.tag, order_by=_columns.position)
    query = tx.query(application_tags, ALSO_WAITING).join(applications, same)
    query = query.with_only_columns(_tags.tag, _columns.id, turn.label("turn"))
    ranked = query.where(_tags.tag.in_(sa.bindparam("tags", expanding=True))).subquery()
    return sa.select(ranked).where(ranked.c.turn <= MOST_CANDIDATES).order_by(ranked.c.turn)


def _add(tx: Transaction, tags: Mapping[str, Collection[str]], *, lasting: bool) -> None:
    rows = {(tag, application, lasting) for application, own in tags.items() for tag in own}
    tx.insert_plain(application_tags, sorted(rows))


def drop(tx: Transaction, ids: Iterable[str]) -> None:
    """Delete the tags of these applications' people."""
    tx.delete_in(_tags.application, ids, ~_tags.lasting)


def of_applications(tx: Transaction, ids: Iterable[str]) -> list[Row]:
    """Return the rows of these applications' tags. Those of the rows that made them are lasting."""
    return list(tx.rows_in(_tags.application, ids))


def forget(tx: Transaction, ids: Iterable[str]) -> None:
    """Delete all tags of these applications."""
    tx.delete_in(_tags.application, ids)
