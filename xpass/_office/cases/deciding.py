"""Ending a case by one of the decisions that it offers, or putting it off."""

import logging
from collections.abc import Collection, Sequence
from dataclasses import replace
from datetime import timedelta
from typing import TYPE_CHECKING

from xpass import _scans as scans
from xpass._office.cases import attention
from xpass._office.counter import bookings, hand_over, parcels
from xpass._office.documents import succession
from xpass._office.exchange import dispatch, replies
from xpass._office.people import doubles
from xpass._office.tray import storage_key, successors
from xpass._office.tray.tray import Tray
from xpass._office.workstation.rules import settled
from xpass._office.workstation.station import Workstation
from xpass._report import Finding, InputError, LedgerError, Phrase, finding
from xpass._results.cases import Case
from xpass._store import cases, history
from xpass._store.cases import Concern
from xpass._store.history import Line
from xpass._store.schema import documents
from xpass._store.transaction import Transaction
from xpass.records import Reason, Whereabouts
from xpass.records._case_kinds import Action, CaseKind
from xpass.records._states import NEVER_MADE, Collector

if TYPE_CHECKING:
    from xpass.security import Signer

_log = logging.getLogger("xpass.cases")

_MAX_REMINDER = timedelta(days=3650)
_AS_LOST = {"grund": Reason.OTHER, "verbleib": Whereabouts.MISSING}
_INTO_THE_TRAY = (Action.REORDER, Action.REPLACE)


def decide(
    station: Workstation,
    signer: "Signer | None",
    name: str,
    action: Action,
    serials: Sequence[str],
    note: str | None,
    remind_after: timedelta | None,
    accept: Collection[str],
) -> list[Finding]:
    """Carry out a decision, in one transaction with seeing that its case still offers it."""
    if (
        action is Action.POSTPONE
        and not timedelta() < (remind_after or timedelta()) <= _MAX_REMINDER
    ):
        raise InputError(finding("case.reminder", limit=_MAX_REMINDER.days))
    if note or action in (Action.CLOSE, Action.POSTPONE):
        note = bookings.required_note(note)
    name, certificates = name.strip().lower(), attention.certificate_findings(station, signer)
    if action in _INTO_THE_TRAY:
        storage_key.provide(station)
    with station.ledger.write() as tx:
        found = attention.one_case(station, tx, name, certificates)
        if found is None:
            raise LedgerError(_not_open(tx, name))
        (case, members), inside = found, replace(station, ledger=station.ledger.within(tx))
        chosen = _chosen(case, action, serials)
        if action is Action.POSTPONE and remind_after:
            cases.note_closing(tx, name, members, str(note), tx.now + remind_after)
            _note_in_history(tx, case, history.CASE_POSTPONED, str(note))
            told = []
        elif action is Action.CLOSE:
            told = _close(inside, tx, case, members, str(note), accept)
        else:
            told = _carry_out(inside, tx, case, action, chosen, note, accept)
    _log.info("Case %s (%s) was decided: %s", name, case.kind, action)
    if action in (Action.HAND_OVER, Action.VOID):
        dispatch.clear_spool(station)
    return (
        [*told, *dispatch.resend(station, str(case.order_key)).values()]
        if action is Action.RESEND
        else told
    )


def _chosen(case: Case, action: Action, serials: Sequence[str]) -> Sequence[str]:
    """Return the documents that a decision is about. Of several, the clerk must name them."""
    offered = {decision.action: decision for decision in case.decisions}
    if action not in offered:
        code = "case.needs-decision" if action is Action.CLOSE else "case.not-offered"
        labels = [
            Phrase("case.offer", action=a.value, label=one.said) for a, one in offered.items()
        ]
        raise LedgerError(finding(code, id=case.id, offers=labels))
    if faults := scans.faults(serials):
        raise LedgerError(*faults)
    possible = offered[action].serials
    if not possible:
        if serials and set(serials) != set(case.serials):
            raise LedgerError(finding("case.as-a-whole", id=case.id))
        return ()
    if not set(serials) <= set(possible) or (len(possible) > 1 and not serials):
        raise LedgerError(finding("case.which", id=case.id, serials=possible))
    return serials or possible


def _carry_out(
    station: Workstation,
    tx: Transaction,
    case: Case,
    action: Action,
    serials: Sequence[str],
    note: str | None,
    accept: Collection[str],
) -> list[Finding]:
    tray = Tray(station)
    match action:
        case Action.ARRIVED:
            return [*parcels.goods_in(tx, serials, (), parcel=False).report]
        case Action.HAND_OVER:
            return [*hand_over.hand_over(station, serials, Collector.HOLDER, accept)]
        case Action.VOID:
            return [*hand_over.void(station, serials, note or "")]
        case Action.KEEP:
            return bookings.keep(tx, serials)
        case Action.LOST:
            bookings.lose(tx, serials, note)
        case Action.REPLACE:
            return [*tray.complain(*serials, changes=_AS_LOST, accept=accept).report]
        case Action.REORDER if case.kind is CaseKind.REJECTED:
            return [*tray.reorder(*_to_follow(tx, serials), accept=accept).report]
        case Action.REORDER:
            return cancel_and_reorder(station, serials, note)
        case Action.WITHDRAW if serials:
            return bookings.cancel(tx, serials, note, station.in_outbox, reorder=False)
        case Action.WITHDRAW:
            tray.remove(*case.applications)
        case Action.RELEASE:
            tray.release(*case.applications)
    return []


def cancel_and_reorder(
    station: Workstation, serials: Sequence[str], reason: str | None
) -> list[Finding]:
    """Book a cancellation, and with it put the applications back into the tray."""
    with station.ledger.write() as tx:
        key = storage_key.required(station, tx)
        warnings = bookings.cancel(tx, serials, reason, station.in_outbox, reorder=True)
        lines = bookings.last_lines(tx, serials)
        causes = {r.application: lines[r.serial] for r in tx.rows_in(documents.c.serial, serials)}
        last = _to_follow(tx, serials)
        return warnings + successors.put_back(station, tx, key, last, causes=causes).findings


def _to_follow(tx: Transaction, serials: Sequence[str]) -> list[str]:
    """After an undo, a document may have a successor that was never made either."""
    ends = ((serial, succession.latest(tx, serial)) for serial in serials)
    return [end.serial if end.state in NEVER_MADE else serial for serial, end in ends]


def _close(
    station: Workstation,
    tx: Transaction,
    case: Case,
    members: Sequence[Concern],
    note: str,
    accept: Collection[str],
) -> list[Finding]:
    """Close a case for good, and settle what that settles."""
    accepted: Sequence[Finding] = ()
    if case.kind is CaseKind.POSSIBLE_DOUBLE:
        asked = finding("case.both-wanted", serials=case.serials)
        accepted = settled(station, tx, [asked], accept)
        doubles.accept(tx, ((one.serial, one.other) for one in members))
        history.append(
            tx, (history.yes_to(m.serial, y, beside=m.other) for m in members for y in accepted)
        )
    cases.note_closing(tx, case.id, members, note, None)
    if case.kind is CaseKind.REJECTED:
        bookings.dismiss(tx, case.serials, note)
    else:
        _note_in_history(tx, case, history.CASE_CLOSED, note)
    if case.kind is CaseKind.REPLY_HELD:
        replies.dismiss(tx, int(members[0].subject))
    cases.drop_stored(tx, case.id)
    cases.drop_concerns(tx, cases.concerns_about(tx, case.kind, (one.serial for one in members)))
    return list(accepted)


def _note_in_history(tx: Transaction, case: Case, event: str, note: str) -> None:
    known = sorted(row.serial for row in tx.rows_in(documents.c.serial, case.serials))
    history.append(tx, (Line(serial, event, reason=note) for serial in known))


def _not_open(tx: Transaction, name: str) -> Finding:
    earlier = max(cases.closings(tx, [name]).values(), key=lambda row: row.id, default=None)
    if earlier is None or earlier.until:
        return finding("case.unknown", id=name[:40])
    return finding("case.closed-before", id=name, clerk=earlier.clerk, at=tx.local(earlier.at))
