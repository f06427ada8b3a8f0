"""The rows of the tray: applications that wait, and those kept after they were ordered.

An application and its files arrive here encrypted. What it is looked up by arrives as keyed
digests, its *tags*, so nothing in these tables tells whose application it is.
"""

import secrets
from collections.abc import Collection, Iterable, Mapping, Sequence
from datetime import datetime

import sqlalchemy as sa

from xpass._office.documents.kept import ORDERED, erase, erase_finished
from xpass._results.tray import Standing
from xpass._store.schema import application_tags, applications, documents, stored_files
from xpass._store.transaction import Condition, Row, Transaction, batches

_PURGED = "purged"
"""In place of a standing, for the empty row that says up to when applications have been purged."""

_columns = applications.c
WAITING = _columns.standing.in_([standing.value for standing in Standing])


def new_id() -> str:
    """Return an id that no restore can give out a second time."""
    return secrets.token_hex(6)


def add(tx: Transaction, rows: Sequence[Mapping[str, object]]) -> None:
    """Put applications at the end of the tray."""
    in_tray = tx.query(applications, _columns.serial.is_(None))
    last = in_tray.with_only_columns(sa.func.max(_columns.position))
    first = (tx.connection.scalar(last) or 0) + 1
    stamp = {"added_at": tx.now, "added_by": tx.clerk, "revision": 1} | changed_now(tx)
    tx.insert(applications, ({**row, **stamp, "position": n} for n, row in enumerate(rows, first)))


def changed_now(tx: Transaction) -> dict[str, object]:
    """Return the values that say who changed an application, and when."""
    return {"changed_at": tx.now, "changed_by": tx.clerk}


def update(tx: Transaction, application: str, /, *where: Condition, **values: object) -> bool:
    """Change one application's row, and say whether it met the conditions."""
    return bool(tx.update(applications, _columns.id == application, *where, **values))


def by_id(tx: Transaction, ids: Iterable[str]) -> dict[str, Row]:
    """Return the rows of these applications, waiting or ordered."""
    return {row.id: row for row in tx.rows_in(_columns.id, ids)}


def waiting(
    tx: Transaction,
    standings: Collection[Standing] = (),
    product: str | None = None,
    *,
    offset: int = 0,
    limit: int | None = None,
) -> Sequence[Row]:
    """Return waiting applications in the order in which they came."""
    chosen = _columns.standing.in_([one.value for one in standings]) if standings else WAITING
    # Only an ordered application has a serial here. Saying so lets the index give the order.
    query = tx.query(applications, _columns.serial.is_(None), chosen)
    if product:
        query = query.where(_columns.product == product)
    return tx.run(query.order_by(_columns.position).offset(offset).limit(limit))


def unchecked_on(tx: Transaction, day: str, limit: int) -> Sequence[Row]:
    """Return waiting applications whose standing was last worked out before this day."""
    return tx.run(tx.query(applications, _columns.checked_on < day).limit(limit))


def counts(tx: Transaction, product: str | None = None) -> dict[Standing, int]:
    """Count the waiting applications by their standing at the last check."""
    query = tx.query(applications, WAITING, *([_columns.product == product] if product else []))
    tally = query.with_only_columns(_columns.standing, sa.func.count()).group_by(_columns.standing)
    return dict.fromkeys(Standing, 0) | {Standing(name): n for name, n in tx.run(tally)}


def waiting_since(tx: Transaction, before: datetime) -> Sequence[Row]:
    """Return the applications that came before that time and still wait."""
    return tx.rows(applications, _columns.serial.is_(None), _columns.added_at <= before)


# Tags


def set_tags(
    tx: Transaction, tags: Mapping[str, Collection[str]], *, lasting: bool = False
) -> None:
    """Give each application these tags, in place of its others unless they are ``lasting``.

    A lasting tag says what an application was when it came. It survives edits and ordering.
    """
    if not lasting:
        _drop_tags(tx, tags)
    rows = ((application, tag) for application, own in tags.items() for tag in set(own))
    tx.insert(
        application_tags, ({"application": a, "tag": tag, "lasting": lasting} for a, tag in rows)
    )


def tagged(tx: Transaction, tags: Iterable[str], most: int | None = None) -> dict[str, list[Row]]:
    """Return by tag the id, standing and serial of each application that has it, oldest first.

    With ``most``, only so many are read for each tag, however many share one name.
    """
    same = (_columns.authority == tx.authority) & (_columns.id == application_tags.c.application)
    query = (
        tx.query(application_tags)
        .join(applications, same)
        .add_columns(_columns.id, _columns.standing, _columns.serial, _columns.position)
    )
    tag = application_tags.c.tag
    turn = sa.func.row_number().over(partition_by=tag, order_by=_columns.position).label("turn")
    rows: list[Row] = []
    for batch in batches(tags):
        some = query.where(tag.in_(batch))
        if most is not None:
            ranked = some.add_columns(turn).subquery()
            some = sa.select(ranked).where(ranked.c.turn <= most)
        rows += tx.run(some)
    found: dict[str, list[Row]] = {}
    for row in sorted(rows, key=lambda r: r.position):
        found.setdefault(row.tag, []).append(row)
    return found


def tags_of(tx: Transaction, ids: Iterable[str]) -> set[str]:
    """Return the tags that these applications have now."""
    return {row.tag for row in tx.rows_in(application_tags.c.application, ids) if not row.lasting}


def shared_tags(tx: Transaction, ids: Iterable[str]) -> list[str]:
    """Return the tags that one of these applications has together with another."""
    return [tag for tag, holders in tagged(tx, tags_of(tx, ids)).items() if len(holders) > 1]


def all_tags(tx: Transaction) -> set[str]:
    """Return the tags that any waiting application has now."""
    query = tx.query(application_tags, ~application_tags.c.lasting)
    return set(tx.connection.scalars(query.with_only_columns(application_tags.c.tag)))


def _drop_tags(tx: Transaction, ids: Iterable[str]) -> None:
    tx.delete_in(application_tags.c.application, ids, ~application_tags.c.lasting)


# Files, of applications and of drafts


def put_files(tx: Transaction, owner: str, files: Mapping[str, bytes]) -> None:
    """Store an application's or a draft's files by name."""
    tx.insert(stored_files, ({"owner": owner, "name": n, "data": d} for n, d in files.items()))


def files_of(tx: Transaction, owners: Iterable[str]) -> dict[str, Row]:
    """Return by name the files of these applications or drafts."""
    return {row.name: row for row in tx.rows_in(stored_files.c.owner, owners)}


def keep_only_files(tx: Transaction, owner: str, names: Collection[str]) -> set[str]:
    """Delete an application's other files, and return the names of those that it still has."""
    tx.delete(stored_files, stored_files.c.owner == owner, stored_files.c.name.not_in(names))
    own = tx.query(stored_files, stored_files.c.owner == owner)
    return set(tx.connection.scalars(own.with_only_columns(stored_files.c.name)))


def drop_files(tx: Transaction, owners: Iterable[str]) -> None:
    """Delete the files of these applications or drafts."""
    tx.delete_in(stored_files.c.owner, owners)


# Leaving the tray


def remove(tx: Transaction, ids: Collection[str]) -> None:
    """Delete applications and all that is stored with them."""
    drop_files(tx, ids)
    tx.delete_in(application_tags.c.application, ids)
    tx.delete_in(_columns.id, ids)


def remove_all(tx: Transaction) -> None:
    """Delete all applications, waiting or ordered."""
    ids = tx.query(applications, _columns.standing != _PURGED).with_only_columns(_columns.id)
    remove(tx, [row.id for row in tx.run(ids)])


def note_ordered(tx: Transaction, serials: Mapping[str, str]) -> None:
    """Take applications, by id, out of the tray, and keep each with the document it became."""
    _drop_tags(tx, serials)
    for application, serial in serials.items():
        update(tx, application, standing=ORDERED, serial=serial, checked_on=None, **changed_now(tx))
    erase_finished(tx, serials.values())


def forget_purged(tx: Transaction) -> None:
    """Delete what is left of applications whose documents no longer have a name.

    The latest of each product leaves an empty row, for :func:`purged_up_to`.
    """
    same = (documents.c.authority == tx.authority) & (documents.c.serial == _columns.serial)
    query = tx.query(applications, documents.c.name.is_(None)).join(documents, same)
    columns = (_columns.id, _columns.product)
    rows = tx.run(query.with_only_columns(*columns).order_by(_columns.added_at))
    latest = {row.product: row.id for row in rows}.values()
    remove(tx, {row.id for row in rows}.difference(latest))
    erase(tx, latest)
    tx.delete_in(application_tags.c.application, latest)
    tx.update(applications, _columns.id.in_(latest), standing=_PURGED)


def purged_up_to(tx: Transaction) -> dict[str, datetime]:
    """Return by product when the latest of the applications came that are no longer recognised."""
    rows = tx.rows(applications, _columns.standing == _PURGED)
    return {row.product: row.added_at for row in rows}
