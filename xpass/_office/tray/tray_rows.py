"""The rows of the applications that wait, and of their files. Both arrive here encrypted."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from datetime import datetime, timedelta

import sqlalchemy as sa

from xpass._office.documents import applications as records
from xpass._office.documents.applications import WAITING
from xpass._office.documents.queries import of_branch
from xpass._office.tray import tags
from xpass._results.tray import Standing
from xpass._store import history
from xpass._store.history import Line
from xpass._store.schema import (
    ALSO_WAITING,
    application_tags,
    applications,
    storage_keys,
    stored_files,
)
from xpass._store.transaction import Condition, Query, Row, Transaction, built_once
from xpass.records._people import MOST_MATCHES

_PURGED = "purged"
"""In place of a standing, for the one row that says up to when applications have been purged."""

NUMBERS = {"seriennummer": "serial", "referenz": "reference", "reklamiert": "replaces"}
"""The columns of which only one waiting application may have each value, with their fields."""

_OF_THE_TRAY = ("position", "standing", "checked_on", "file_draft")
_columns = applications.c


def is_unconverted(tx: Transaction) -> bool:
    """Say whether the tray is as ledger format 2 left it, so that nothing is found in it."""
    return any(not row.converted for row in tx.rows(storage_keys))


def put_in(tx: Transaction, rows: Mapping[str, Mapping[str, object]]) -> None:
    """Put applications, by id, at the end of the tray. One that the ledger has keeps its record."""
    known = tx.only(_columns.id, _columns.revision)
    revisions = {row.id: row.revision for row in tx.rows_in(_columns.id, rows, known)}
    stamp = {"added_at": tx.now, "added_by": tx.clerk, "ended_at": None, "kept_since": None}
    stamp |= records.changed_now(tx)
    placed = {
        name: {**row, **stamp, "position": position, "revision": revisions.get(name, 0) + 1}
        for position, (name, row) in enumerate(rows.items(), _next_position(tx))
    }
    records.make(tx, ({"id": name, **row} for name, row in placed.items() if name not in revisions))
    tx.update_each(_columns.id, {name: placed[name] for name in revisions})


def _next_position(tx: Transaction) -> int:
    last = tx.query(applications, WAITING).with_only_columns(sa.func.max(_columns.position))
    return (tx.connection.scalar(last) or 0) + 1


def update(tx: Transaction, application: str, /, *where: Condition, **values: object) -> bool:
    """Change one application's row, and say whether it met the conditions."""
    return bool(tx.update(applications, _columns.id == application, *where, **values))


def hold(tx: Transaction, rows: Iterable[Row]) -> list[str]:
    """Hold waiting applications, and return the ids of those that were not held."""
    ids = [row.id for row in rows if row.standing != Standing.HELD]
    tx.update_in(_columns.id, ids, standing=Standing.HELD)
    records.log(tx, history.HELD, ids)
    check_again(tx, neighbours(tx, ids))
    return ids


def take_up(tx: Transaction, ids: Iterable[str]) -> None:
    """Note that these applications no longer wait only for the draft of their file."""
    tx.update_in(_columns.id, ids, _columns.file_draft.is_not(None), file_draft=None)


def of_file_drafts(tx: Transaction, draft_keys: Iterable[str]) -> list[Row]:
    """Return the applications that came for these drafts, and that no clerk has taken up."""
    query = records.all_waiting(tx)
    return list(tx.rows_in(_columns.file_draft, draft_keys, query))


def waiting(
    tx: Transaction,
    standings: Collection[Standing] = (),
    product: str | None = None,
    branch: str | None = None,
    *,
    offset: int = 0,
    limit: int | None = None,
) -> Sequence[Row]:
    """Return waiting applications in the order in which they came."""
    query = tx.query(applications, WAITING, _of(product, branch))
    if standings:
        query = query.where(_columns.standing.in_([one.value for one in standings]))
    return tx.run(query.order_by(_columns.position).offset(offset).limit(limit))


def counts(
    tx: Transaction, product: str | None = None, branch: str | None = None
) -> dict[Standing, int]:
    """Count the waiting applications by their standing at the last check."""
    standing = _columns.standing
    query = tx.query(applications, standing.is_not(None), standing != _PURGED, _of(product, branch))
    tally = query.with_only_columns(standing, sa.func.count()).group_by(standing)
    return dict.fromkeys(Standing, 0) | {Standing(name): n for name, n in tx.run(tally)}


def _of(product: str | None, branch: str | None) -> Condition:
    return of_branch(_columns.branch, branch) & (_columns.product == product if product else True)


def unchecked_on(tx: Transaction, day: str, limit: int) -> Sequence[Row]:
    """Return waiting applications whose standing was last worked out for another day."""
    earlier = tx.run(tx.query(applications, WAITING, _columns.checked_on < day).limit(limit))
    later = tx.query(applications, WAITING, _columns.checked_on > day)  # by a fast clock
    return [*earlier, *tx.run(later.limit(limit - len(earlier)))]


def check_again(tx: Transaction, ids: Iterable[str]) -> None:
    """Have waiting applications checked before they are next counted or signed."""
    tx.update_in(_columns.id, ids, ALSO_WAITING, checked_on="")


def overdue(tx: Transaction, in_the_tray: timedelta, in_a_draft: timedelta) -> Sequence[Row]:
    """Return what has waited too long, and what came for the draft of a file that has lapsed."""
    came = {"came": tx.now - in_the_tray, "came_ahead": tx.horizon(in_the_tray)}
    return tx.run(_overdue(tx), **came, drafted=tx.now - in_a_draft, drafted_ahead=tx.horizon())


@built_once
def _overdue(tx: Transaction) -> Query:
    def outside(column: sa.Column[datetime], name: str) -> Condition:
        return (column <= sa.bindparam(name)) | (column > sa.bindparam(f"{name}_ahead"))

    lapsed = (_columns.standing == Standing.HELD) | outside(_columns.changed_at, "drafted")
    waited = outside(_columns.added_at, "came")
    return records.all_waiting(tx).where(
        sa.case((_columns.file_draft.is_(None), waited), else_=lapsed)
    )


def with_numbers(tx: Transaction, of: Sequence[object]) -> list[dict[str, list[Row]]]:
    """Return by column the oldest waiting applications that have a number of each of these."""
    query = records.some_waiting(tx)
    found: list[dict[str, list[Row]]] = [{} for _ in of]
    for column, name in NUMBERS.items():
        values = [getattr(one, name) for one in of]
        holders: dict[str, list[Row]] = {}
        for row in tx.rows_in(_columns[name], filter(None, values), query):
            holders.setdefault(getattr(row, name), []).append(row)
        oldest = {v: sorted(rows, key=_position)[: MOST_MATCHES + 1] for v, rows in holders.items()}
        for own, value in zip(found, values, strict=True):
            if value in oldest:
                own[column] = oldest[value]
    return found


def neighbours(tx: Transaction, ids: Collection[str]) -> set[str]:
    """Return the other waiting applications that share a number or a tag with one of these."""
    rows = [*records.waiting_among(tx, ids).values()]
    own = (row.tag for row in tags.of_applications(tx, ids) if not row.lasting)
    groups = [
        *tags.tagged(tx, own, ids).values(),
        *(r for one in with_numbers(tx, rows) for r in one.values()),
    ]
    return {row.id for group in groups for row in group}.difference(ids)


def _position(row: Row) -> int:
    return int(row.position)


# Files


def put_files(tx: Transaction, files: Mapping[tuple[str, str], bytes]) -> None:
    """Store files, each under its application's id and its name."""
    tx.insert(stored_files, ({"owner": o, "name": n, "data": d} for (o, n), d in files.items()))


def files_of(tx: Transaction, owners: Iterable[str]) -> dict[tuple[str, str], bytes]:
    """Return the files of these applications, each under its application's id and its name."""
    return {(row.owner, row.name): row.data for row in tx.rows_in(stored_files.c.owner, owners)}


def drop_files(tx: Transaction, files: Iterable[tuple[str, str]]) -> None:
    """Delete files, each given by its application's id and its name."""
    for owner, name in files:
        tx.delete(stored_files, stored_files.c.owner == owner, stored_files.c.name == name)


def keep_only_files(tx: Transaction, names: Mapping[str, Collection[str]]) -> set[tuple[str, str]]:
    """Delete each application's other files, and return the ids and names of those that stay."""
    owner, name = stored_files.c.owner, stored_files.c.name
    query = tx.only(owner, name)
    have = {(row.owner, row.name) for row in tx.rows_in(owner, names, query)}
    for one in {one for one, file in have if file not in names[one]}:
        tx.delete(stored_files, owner == one, name.not_in(names[one]))
    return {(one, file) for one, file in have if file in names[one]}


# Leaving the tray


def note_ordered(tx: Transaction, ordered: Mapping[str, Mapping[str, object]]) -> None:
    """Give applications, by id, their values as ordered, and take them out of the tray."""
    tags.drop(tx, ordered)
    done = dict.fromkeys(("serial", "replaces", "ended_at", *_OF_THE_TRAY)) | records.changed_now(
        tx
    )
    tx.update_each(_columns.id, {name: {**values, **done} for name, values in ordered.items()})


def withdraw(tx: Transaction, causes: Mapping[str, int | None]) -> list[str]:
    """Take those of these applications out of the tray that wait, and return their ids.

    ``causes`` gives for each the line of the history that brings this about. All that they hold
    stays, so that :func:`bring_back` can undo it.
    """
    rows = records.waiting_among(tx, causes)
    check_again(tx, neighbours(tx, rows))
    tx.update_in(_columns.id, rows, kept_since=tx.now, **dict.fromkeys(_OF_THE_TRAY))
    held = {name: history.HELD for name, row in rows.items() if row.standing == Standing.HELD}
    lines = (
        Line("", history.REMOVED, reason=held.get(name), application=name, cause=causes[name])
        for name in rows
    )
    history.append(tx, lines)
    records.bring_up_to_date(tx, rows)
    return list(rows)


def bring_back(tx: Transaction, removal: Row) -> None:
    """Put an application back as it was before that line of its history."""
    standing = Standing.HELD if removal.reason == history.HELD else Standing.READY
    back = {"standing": standing, "checked_on": "", "kept_since": None, "ended_at": None}
    update(tx, removal.application, position=_next_position(tx), **back)
    check_again(tx, neighbours(tx, [removal.application]))


def remove(tx: Transaction, ids: Collection[str]) -> None:
    """Take applications out of the tray for good. One that goes on keeps its images."""
    withdraw(tx, dict.fromkeys(ids))
    records.erase_data(tx, records.bring_up_to_date(tx, ids))
    tags.forget(tx, set(ids) - records.with_documents(tx, ids))


def forget_all(tx: Transaction) -> None:
    """Remove every waiting application, and all that was made with the storage key."""
    remove(tx, [row.id for row in waiting(tx)])
    stored = tx.query(applications, _columns.kept_since.is_not(None))
    records.erase_data(tx, tx.connection.scalars(stored.with_only_columns(_columns.id)).all())
    tx.delete(stored_files)
    tx.delete(application_tags)


def forget(tx: Transaction, ids: Collection[str]) -> None:
    """Erase all that the tray knows of applications whose names are purged or erased.

    Of those that came from a row, the latest of each product is noted for :func:`purged_up_to`.
    """
    from_rows = {row.application for row in tags.of_applications(tx, ids) if row.lasting}
    rows = (*records.by_id(tx, from_rows).values(), *_purge_notes(tx))
    latest = {row.product: row.id for row in sorted(rows, key=lambda row: row.added_at)}
    records.erase_data(tx, ids)
    tags.forget(tx, ids)
    tx.update(applications, _columns.standing == _PURGED, standing=None)
    tx.update_in(_columns.id, latest.values(), ~WAITING, standing=_PURGED)


def purged_up_to(tx: Transaction) -> dict[str, datetime]:
    """Return by product when the latest of the applications came that are no longer recognised."""
    return {row.product: row.added_at for row in _purge_notes(tx)}


def _purge_notes(tx: Transaction) -> Sequence[Row]:
    return tx.rows(applications, _columns.standing == _PURGED)
