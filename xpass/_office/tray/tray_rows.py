"""The rows of the tray: applications that wait, and those kept after they were ordered.

An application and its files arrive here encrypted. What it is looked up by arrives as keyed
digests, its *tags*, so nothing in these tables tells whose application it is.
"""

import secrets
from collections.abc import Collection, Iterable, Mapping, Sequence
from datetime import datetime
from enum import StrEnum

import sqlalchemy as sa

from xpass._office.documents.kept import ORDERED, erase, erase_finished
from xpass._store.schema import application_tags, applications, documents, stored_files
from xpass._store.transaction import Book, Condition, Row


class Standing(StrEnum):
    """Whether an application in the tray goes out with the next order, and if not, why."""

    READY = "ready"
    WARNED = "warned"
    FAULTY = "faulty"
    HELD = "held"


_PURGED = "purged"
"""In place of a standing, for the empty row that says up to when applications have been purged."""

_TAGS_AT_ONCE = 500
_columns = applications.c
WAITING = _columns.standing.in_([standing.value for standing in Standing])


def new_id() -> str:
    """Return an id that no restore can give out a second time."""
    return secrets.token_hex(6)


def add(book: Book, rows: Sequence[Mapping[str, object]]) -> None:
    """Put applications at the end of the tray."""
    in_tray = book.query(applications, _columns.serial.is_(None))
    last = in_tray.with_only_columns(sa.func.max(_columns.position))
    first = (book.connection.scalar(last) or 0) + 1
    stamp = {"added_at": book.now, "added_by": book.clerk, "revision": 1} | changed_now(book)
    book.insert(
        applications, ({**row, **stamp, "position": n} for n, row in enumerate(rows, first))
    )


def changed_now(book: Book) -> dict[str, object]:
    """Return the values that say who changed an application, and when."""
    return {"changed_at": book.now, "changed_by": book.clerk}


def update(book: Book, application: str, /, *where: Condition, **values: object) -> bool:
    """Change one application's row, and say whether it met the conditions."""
    return bool(book.update(applications, _columns.id == application, *where, **values))


def by_id(book: Book, ids: Iterable[str]) -> dict[str, Row]:
    """Return the rows of these applications, waiting or ordered."""
    return {row.id: row for row in book.rows_in(_columns.id, ids)}


def waiting(
    book: Book,
    standings: Collection[Standing] = (),
    product: str | None = None,
    *,
    offset: int = 0,
    limit: int | None = None,
) -> Sequence[Row]:
    """Return waiting applications in the order in which they came."""
    chosen = _columns.standing.in_([one.value for one in standings]) if standings else WAITING
    # Only an ordered application has a serial here. Saying so lets the index give the order.
    query = book.query(applications, _columns.serial.is_(None), chosen)
    if product:
        query = query.where(_columns.product == product)
    return book.run(query.order_by(_columns.position).offset(offset).limit(limit))


def unchecked_on(book: Book, day: str, limit: int) -> Sequence[Row]:
    """Return waiting applications whose standing was last worked out before this day."""
    return book.run(book.query(applications, _columns.checked_on < day).limit(limit))


def counts(book: Book, product: str | None = None) -> dict[Standing, int]:
    """Count the waiting applications by their standing at the last check."""
    query = book.query(applications, WAITING, *([_columns.product == product] if product else []))
    tally = query.with_only_columns(_columns.standing, sa.func.count()).group_by(_columns.standing)
    return dict.fromkeys(Standing, 0) | {Standing(name): n for name, n in book.run(tally)}


def waiting_since(book: Book, before: datetime) -> Sequence[Row]:
    """Return the applications that came before that time and still wait."""
    return book.rows(applications, _columns.serial.is_(None), _columns.added_at <= before)


# Tags


def set_tags(book: Book, tags: Mapping[str, Collection[str]], *, lasting: bool = False) -> None:
    """Give each application these tags, in place of its others unless they are ``lasting``.

    A lasting tag says what an application was when it came. It survives edits and ordering.
    """
    if not lasting:
        _drop_tags(book, tags)
    rows = ((application, tag) for application, own in tags.items() for tag in set(own))
    book.insert(
        application_tags, ({"application": a, "tag": tag, "lasting": lasting} for a, tag in rows)
    )


def tagged(book: Book, tags: Iterable[str], most: int | None = None) -> dict[str, list[Row]]:
    """Return by tag the id, standing and serial of each application that has it, oldest first.

    With ``most``, only so many are read for each tag, however many share one name.
    """
    same = (_columns.authority == book.authority) & (_columns.id == application_tags.c.application)
    query = (
        book.query(application_tags)
        .join(applications, same)
        .add_columns(_columns.id, _columns.standing, _columns.serial, _columns.position)
    )
    tag, wanted = application_tags.c.tag, sorted(set(tags))
    turn = sa.func.row_number().over(partition_by=tag, order_by=_columns.position).label("turn")
    rows: list[Row] = []
    for start in range(0, len(wanted), _TAGS_AT_ONCE):
        some = query.where(tag.in_(wanted[start : start + _TAGS_AT_ONCE]))
        if most is not None:
            ranked = some.add_columns(turn).subquery()
            some = sa.select(ranked).where(ranked.c.turn <= most)
        rows += book.run(some)
    found: dict[str, list[Row]] = {}
    for row in sorted(rows, key=lambda r: r.position):
        found.setdefault(row.tag, []).append(row)
    return found


def tags_of(book: Book, ids: Iterable[str]) -> set[str]:
    """Return the tags that these applications have now."""
    return {row.tag for row in book.rows_in(application_tags.c.application, ids) if not row.lasting}


def shared_tags(book: Book, ids: Iterable[str]) -> list[str]:
    """Return the tags that one of these applications has together with another."""
    return [tag for tag, holders in tagged(book, tags_of(book, ids)).items() if len(holders) > 1]


def all_tags(book: Book) -> set[str]:
    """Return the tags that any waiting application has now."""
    query = book.query(application_tags, ~application_tags.c.lasting)
    return set(book.connection.scalars(query.with_only_columns(application_tags.c.tag)))


def _drop_tags(book: Book, ids: Iterable[str]) -> None:
    book.delete_in(application_tags.c.application, ids, ~application_tags.c.lasting)


# Files, of applications and of drafts


def put_files(book: Book, owner: str, files: Mapping[str, bytes]) -> None:
    """Store an application's or a draft's files by name."""
    book.insert(stored_files, ({"owner": owner, "name": n, "data": d} for n, d in files.items()))


def files_of(book: Book, owners: Iterable[str]) -> dict[str, Row]:
    """Return by name the files of these applications or drafts."""
    return {row.name: row for row in book.rows_in(stored_files.c.owner, owners)}


def keep_only_files(book: Book, owner: str, names: Collection[str]) -> set[str]:
    """Delete an application's other files, and return the names of those that it still has."""
    book.delete(stored_files, stored_files.c.owner == owner, stored_files.c.name.not_in(names))
    own = book.query(stored_files, stored_files.c.owner == owner)
    return set(book.connection.scalars(own.with_only_columns(stored_files.c.name)))


def drop_files(book: Book, owners: Iterable[str]) -> None:
    """Delete the files of these applications or drafts."""
    book.delete_in(stored_files.c.owner, owners)


# Leaving the tray


def remove(book: Book, ids: Collection[str]) -> None:
    """Delete applications and all that is stored with them."""
    drop_files(book, ids)
    book.delete_in(application_tags.c.application, ids)
    book.delete_in(_columns.id, ids)


def remove_all(book: Book) -> None:
    """Delete all applications, waiting or ordered."""
    ids = book.query(applications, _columns.standing != _PURGED).with_only_columns(_columns.id)
    remove(book, [row.id for row in book.run(ids)])


def mark_ordered(book: Book, serials: Mapping[str, str]) -> None:
    """Take applications, by id, out of the tray, and keep each with the document it became."""
    _drop_tags(book, serials)
    for application, serial in serials.items():
        update(
            book, application, standing=ORDERED, serial=serial, checked_on=None, **changed_now(book)
        )
    erase_finished(book, serials.values())


def forget_purged(book: Book) -> None:
    """Delete what is left of applications whose documents no longer have a name.

    The latest of each product leaves an empty row, for :func:`purged_up_to`.
    """
    same = (documents.c.authority == book.authority) & (documents.c.serial == _columns.serial)
    query = book.query(applications, documents.c.name.is_(None)).join(documents, same)
    columns = (_columns.id, _columns.product)
    rows = book.run(query.with_only_columns(*columns).order_by(_columns.added_at))
    latest = {row.product: row.id for row in rows}.values()
    remove(book, {row.id for row in rows}.difference(latest))
    erase(book, latest)
    book.delete_in(application_tags.c.application, latest)
    book.update(applications, _columns.id.in_(latest), standing=_PURGED)


def purged_up_to(book: Book) -> dict[str, datetime]:
    """Return by product when the latest of the applications came that are no longer recognised."""
    rows = book.rows(applications, _columns.standing == _PURGED)
    return {row.product: row.added_at for row in rows}
