"""The access log: which clerk was shown whose data.

:func:`logged` looks at whatever a method of ``Office`` or ``Tray`` returns or raises, so no job
has to think of it. An entry names an application and perhaps a document, and never a person.
"""

import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import date, timedelta
from functools import wraps
from inspect import isfunction
from typing import Any, TypeVar

import sqlalchemy as sa

from xpass._models import Model
from xpass._office.documents import applications
from xpass._office.documents.applications import WAITING
from xpass._office.documents.queries import Window, within
from xpass._office.workstation.clerks import are_one
from xpass._office.workstation.settings import LEDGER
from xpass._office.workstation.station import Workstation
from xpass._report import Finding, LedgerError, Report, XPassError, finding
from xpass._report.findings import COMPARED
from xpass._report.safe_text import impersonal_finding
from xpass._results.documents import ApplicationRecord, Document, Event, Page
from xpass._results.evidence import Access
from xpass._results.orders import Dispatch, SigningRecord
from xpass._results.replies import ParcelDocument
from xpass._results.tray import TrayApplication
from xpass._scans import scanned_serial
from xpass._store import schema
from xpass._store.schema import accesses, authorities, documents
from xpass._store.transaction import Condition, Transaction

USUAL_PAGE = 1000

_ONE_LOOK = timedelta(minutes=10)
# A finding with one of these values quotes the document or application that one of those names.
_QUOTING, _QUOTED = (COMPARED, "holder", "changes"), ("other", "faulty", "serial", "id")
_record = schema.applications.c
_given_out: ContextVar[list[Any] | None] = ContextVar("given_out", default=None)
_unshown = ContextVar("unshown", default=False)
_Class = TypeVar("_Class", bound=type)
_Subject = tuple[str, str | None]
"""An application's id, and the serial of the document if one was shown."""


@contextmanager
def unshown() -> Iterator[None]:
    """Log nothing in this block. It is for a caller that looks up what it will not show."""
    token = _unshown.set(True)
    try:
        yield
    finally:
        _unshown.reset(token)


@contextmanager
def given_out() -> Iterator[list[Any]]:
    """Collect whose data this block gives out, as JSON's values, for :func:`note_again`."""
    token = _given_out.set(named := list[Any]())
    try:
        yield named
    finally:
        _given_out.reset(token)


def note_again(station: Workstation, named: Iterable[Any]) -> None:
    """Log an answer that was kept, and is given out once more."""
    note(station, (), *(one if isinstance(one, str) else (one[0], one[1]) for one in named))


def logged(cls: _Class) -> _Class:
    """Have each public method of a class with a ``_station`` log what it gives out."""
    for name, method in list(vars(cls).items()):
        if isfunction(method) and not name.startswith("_"):
            setattr(cls, name, _logging(method))
    return cls


def _logging(method: Callable[..., Any]) -> Callable[..., Any]:
    @wraps(method)
    def call(self: Any, /, *arguments: Any, **options: Any) -> Any:
        try:
            result = method(self, *arguments, **options)
        except XPassError as error:
            note(self._station, error)
            raise
        note(self._station, result)
        return result

    return call


def note(station: Workstation, given: object, *ids: _Subject | str) -> None:
    """Log whose data are in a result or an error, or raise so that they are not shown.

    ``ids`` are the applications of a result that does not tell its own, such as an image.
    """
    if _unshown.get() or not (named := [*_named_in(given), *ids]):
        return
    if (collected := _given_out.get()) is not None:
        collected += named
    with station.ledger.read() as tx:
        if not (new := _unlogged(tx, _subjects(tx, named))) or _is_only_read(station, tx):
            return
    try:
        with station.ledger.note() as tx:
            by = {"at": tx.now, "clerk": tx.clerk, "via": tx.via}
            rows = ({**by, "application": name, "serial": s} for name, s in _unlogged(tx, new))
            tx.insert(accesses, rows)
    except LedgerError as error:
        refusal = LedgerError(*error.report, finding("access.not-logged"))
        refusal.sent = given if isinstance(given, Dispatch) else getattr(given, "sent", None)
        raise refusal from None


def _is_only_read(station: Workstation, tx: Transaction) -> bool:
    """A backup, a standby and a file that the user may not write stay as they are."""
    if tx.rows(authorities)[0].backup_of:
        return True
    if station.settings.database:
        return bool(tx.connection.scalar(sa.select(sa.func.pg_is_in_recovery())))
    return not all(os.access(path, os.W_OK) for path in (station.folder / LEDGER, station.folder))


def _named_in(given: object) -> Iterator[_Subject | str]:
    """Yield whose data these are, or else a serial, an application's id or an order's key."""
    match given:
        case Document():
            yield given.application, given.serial
        case Finding():
            quotes = any(map(given.values.get, _QUOTING))
            yield from (str(given.values[n]) for n in _QUOTED if quotes and given.values.get(n))
        case Event():
            if given.question and impersonal_finding(given.question) != given.question:
                yield given.application, given.serial
        case Model():
            yield from _own_names(given)
            yield from _named_in([*vars(given).values()])
        case XPassError():
            yield from _named_in(given.report)
        case list() | tuple() | Report():
            for one in given:
                yield from () if one is None or isinstance(one, str) else _named_in(one)


def _own_names(result: Model) -> Iterable[str]:
    match result:
        case TrayApplication() | ApplicationRecord(documents=()):
            return [result.id]
        case ParcelDocument():
            return [result.serial]
        case SigningRecord(slip=str()):
            return [result.order_key]
    # A draft's own type is not imported here, since it needs the XML writer.
    return [*getattr(result, "tray_ids", {}).values()]


def _subjects(tx: Transaction, named: list[_Subject | str]) -> list[_Subject]:
    names = [one for one in named if isinstance(one, str)]
    subjects = [one for one in named if not isinstance(one, str)]
    d = documents.c
    for column in (d.serial, d.order_key):
        subjects += ((a, s) for a, s in tx.rows_in(column, names, tx.only(d.application, d.serial)))
    return subjects + [(row.id, None) for row in tx.rows_in(_record.id, names, tx.only(_record.id))]


def _unlogged(tx: Transaction, subjects: list[_Subject]) -> list[_Subject]:
    entry = accesses.c
    recent = entry.at.between(tx.now - _ONE_LOOK, tx.now)
    query = tx.only(entry.application, entry.serial)
    query = query.where(recent, entry.clerk == tx.clerk, entry.via == tx.via)
    known = {tuple(row) for row in tx.rows_in(entry.application, (s[0] for s in subjects), query)}
    return [one for one in dict.fromkeys(subjects) if one not in known]


def find(
    tx: Transaction,
    name: str | None,
    clerk: str | None,
    start: date | None,
    end: date | None,
    window: Window,
) -> Page[Access]:
    """Return entries. A serial stands for its whole application, since that is one person's."""
    where = [within(tx, accesses.c.at, start, end)]
    if name is not None:
        waiting = tx.rows(schema.applications, _record.serial == scanned_serial(name), WAITING)
        ids = [row.id for row in waiting]
        if not ids or applications.relatives(tx, [scanned_serial(name)]):
            ids.append(applications.named(tx, name).id)
        where.append(accesses.c.application.in_(ids))
    if clerk is not None:
        names = tx.run(tx.only(accesses.c.clerk).distinct())
        hers = [row.clerk for row in names if are_one(row.clerk, clerk)]
        where.append(accesses.c.clerk.in_(hers) | (accesses.c.via == clerk))
    return _page(tx, window, *where)


def of_applications(tx: Transaction, ids: Iterable[str]) -> list[Access]:
    """Return all entries about these applications, oldest first."""
    return _page(tx, Window(), accesses.c.application.in_(list(ids)))


def _page(tx: Transaction, window: Window, *where: Condition) -> Page[Access]:
    query = tx.query(accesses, *where)
    rows = tx.run(window.cut(query, accesses.c.at, accesses.c.id))
    ordered = applications.documents_of(tx, (row.application for row in rows if not row.serial))
    own = tx.only(_record.id, _record.serial).where(schema.ALSO_WAITING)
    typed = {
        row.id: row.serial for row in tx.rows_in(_record.id, (r.application for r in rows), own)
    }
    found = []
    for row in rows:
        later = (one.serial for one in ordered.get(row.application, ()) if one.entered_at >= row.at)
        serial = row.serial or next(later, typed.get(row.application))
        found.append(
            Access(
                at=row.at, clerk=row.clerk, via=row.via, serial=serial, application=row.application
            )
        )
    return window.page(tx, query, found)


def forget_old(station: Workstation, tx: Transaction) -> None:
    """Delete the entries that are kept too long."""
    days = station.settings.deadlines.keep_access_days
    tx.delete(accesses, accesses.c.at < tx.now - timedelta(days=days))
