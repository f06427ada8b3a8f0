"""The one list of all that needs a person: gathering its cases, and closing one."""

import json
import logging
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from datetime import datetime, timedelta
from functools import cache
from pathlib import PurePath
from typing import TYPE_CHECKING

from xpass._office.cases import sources
from xpass._office.documents import booking
from xpass._office.exchange import replies
from xpass._office.tray import draft_rows, retention
from xpass._office.tray.draft_rows import Voided
from xpass._office.workstation.station import Workstation
from xpass._report import Finding, InputError, LedgerError, Severity, finding
from xpass._report.storing import StoredFinding
from xpass._results.cases import Attention, ClosedCase
from xpass._store import cases
from xpass._store.cases import Concern
from xpass._store.transaction import Transaction
from xpass.records._case_kinds import OF_DEADLINES, CaseKind

if TYPE_CHECKING:
    from xpass.security import Signer

_log = logging.getLogger("xpass.cases")

MAX_NOTE = 2000
_MAX_REMINDER = timedelta(days=3650)

# Closing one of these changes its facts, and taking that change back reopens it.
_SETTLED_BY_CLOSING = (CaseKind.REJECTED, CaseKind.REPLY_HELD)
# The warnings that something runs out, with the days of notice that each gives.
_RUNNING_OUT = {"trust.expires-soon": 30, "trust.crl-due-soon": 2}
# The reasons for which a ledger takes no booking until it is restored or replaced.
_NEEDS_RESTORE = ("upkeep.went-back", "upkeep.another-ledger")


def attention(station: Workstation, signer: "Signer | None") -> Attention:
    """Return the open cases, the most urgent first."""
    return Attention(cases=cases.as_cases(_all_open(station, signer)))


def count(station: Workstation, signer: "Signer | None") -> dict[CaseKind, int]:
    """Count the open cases of every kind."""
    found = Counter(members[0].kind for members in _all_open(station, signer).values())
    return {kind: found[kind] for kind in CaseKind}


def overdue(station: Workstation, tx: Transaction, among: sources.Among) -> dict[str, CaseKind]:
    """Return by serial the most urgent kind of the deadlines' cases that are open about each."""
    late = (one for one in _of_documents(station, tx, among) if one.kind in OF_DEADLINES)
    found = reversed(cases.as_cases(_unclosed(tx, late)))
    return {serial: case.kind for case in found for serial in case.serials}


def serials_in_cases(station: Workstation, tx: Transaction) -> set[str]:
    """Return the documents that an open or postponed case names."""
    grouped = _unclosed(tx, _concerns(station, tx, ()), postponed=True)
    return {serial for members in grouped.values() for serial in cases.serials_of(members)}


def close(
    station: Workstation,
    signer: "Signer | None",
    name: str,
    note: str,
    remind_after: timedelta | None,
) -> None:
    """Close a case with a note, for good or until a reminder is due."""
    name, note = name.strip().lower(), note.strip()
    if not note or len(note) > MAX_NOTE:
        raise InputError(finding("case.note", limit=MAX_NOTE))
    if remind_after is not None and not timedelta() < remind_after <= _MAX_REMINDER:
        raise InputError(finding("case.reminder", limit=_MAX_REMINDER.days))
    certificates = _certificate_findings(station, signer)
    with station.ledger.write() as tx:
        members = _unclosed(tx, _concerns(station, tx, certificates), postponed=True).get(name)
        if members is None:
            raise LedgerError(_not_open(tx, name))
        until = None if remind_after is None else tx.now + remind_after
        cases.note_closing(tx, name, members, note, until)
        booking.close(tx, name, members, note, for_good=until is None)
        if until is None and members[0].kind is CaseKind.REPLY_HELD:
            replies.dismiss(tx, int(members[0].subject))
        unsigned = members[0].kind is CaseKind.APPLICATION_WAITING and members[0].serial
        if until is None and unsigned:  # what recognised the draft's people is not needed any more
            draft_rows.void(tx, [members[0].subject], Voided.DISCARDED)
    _log.info("Case %s (%s) was closed", name, members[0].kind)


def closed(station: Workstation, within: timedelta) -> list[ClosedCase]:
    """Return the closings of the time span that ends now, the latest first."""
    with station.ledger.read() as tx:
        return cases.closed_since(tx, tx.now - within)


def _all_open(station: Workstation, signer: "Signer | None") -> dict[str, list[Concern]]:
    certificates, stop = _certificate_findings(station, signer), station.ledger.refusal()
    with station.ledger.read() as tx:
        return _unclosed(tx, _concerns(station, tx, certificates)) | _stopped(tx, stop)


def _concerns(
    station: Workstation, tx: Transaction, certificates: Iterable[Finding]
) -> Iterator[Concern]:
    """Ask every source. A part that has cases of its own adds its source here."""
    yield from _of_documents(station, tx, None)
    yield from sources.rejected(tx)
    yield from sources.held_replies(tx)
    yield from sources.few_serials(tx, station.settings.deadlines.spare_serials)
    yield from retention.waiting_too_long(station, tx)
    yield from cases.stored(tx)
    yield from _certificates(certificates, tx.now)


def _of_documents(station: Workstation, tx: Transaction, among: sources.Among) -> Iterator[Concern]:
    allowed = station.settings.deadlines
    in_outbox: Callable[[str], bool] = cache(station.in_outbox)
    yield from sources.from_the_history(tx, allowed, among)
    yield from sources.unshipped(tx, allowed, in_outbox, among)
    yield from sources.not_arrived(tx, allowed, among)
    yield from sources.not_collected(tx, allowed, among)
    yield from sources.unanswered_complaints(tx, allowed, in_outbox, among)


def _unclosed(
    tx: Transaction, concerns: Iterable[Concern], *, postponed: bool = False
) -> dict[str, list[Concern]]:
    """Return the concerns that no closing covers, by case. ``postponed`` ignores reminders."""
    grouped = cases.group(tx, concerns)
    closings = cases.closings(tx, grouped)

    def is_open(name: str, concern: Concern) -> bool:
        closing = closings.get((name, concern.serial, concern.fact))
        if closing is None:
            return True
        if closing.until is None:
            return concern.kind in _SETTLED_BY_CLOSING
        return postponed or bool(closing.until <= tx.now)

    remaining = {n: [c for c in members if is_open(n, c)] for n, members in grouped.items()}
    return {name: members for name, members in remaining.items() if members}


def _stopped(tx: Transaction, refusal: Finding | None) -> dict[str, list[Concern]]:
    """Return the case of a ledger that lacks bookings. Closing it would be a booking too."""
    if refusal is None or refusal.code not in _NEEDS_RESTORE:
        return {}
    concern = Concern(kind=CaseKind.RESTORED, subject=refusal.code, since=tx.now, parts=(refusal,))
    return cases.group(tx, [concern])


def _certificate_findings(station: Workstation, signer: "Signer | None") -> list[Finding]:
    from xpass._office.workstation.own_key import (
        certificates,
    )  # loaded on use, as it needs cryptography

    return certificates(station, signer)


def _certificates(findings: Iterable[Finding], now: datetime) -> Iterator[Concern]:
    """Yield what stops sealing or verifying, or soon will."""
    for found in findings:
        if found.severity is Severity.ERROR or found.code in _RUNNING_OUT:
            end = found.values.get("at")
            notice = timedelta(days=_RUNNING_OUT.get(found.code, 0))
            # The id comes from the facts, so a reworded message does not reopen a closed case.
            facts = json.dumps(StoredFinding.of(found).values, sort_keys=True)
            file = PurePath(found.file or "").name
            yield Concern(
                kind=CaseKind.CERTIFICATE,
                subject=f"{found.code} {facts} {file}".strip(),
                since=min(end - notice, now) if isinstance(end, datetime) and end.tzinfo else now,
                parts=(found,),
            )


def _not_open(tx: Transaction, name: str) -> Finding:
    earlier = max(cases.closings(tx, [name]).values(), key=lambda row: row.id, default=None)
    if earlier is None:
        return finding("case.unknown", id=name[:40])
    return finding("case.closed-before", id=name, clerk=earlier.clerk, at=earlier.at.astimezone())
