"""The one list of all that needs a person: gathering its cases, and closing one."""

import json
import logging
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from datetime import datetime, timedelta
from functools import cache
from typing import TYPE_CHECKING

from xpass._office.cases import sources
from xpass._office.cases.sources import Allowances
from xpass._office.documents import booking, tracking
from xpass._office.documents.queries import Filter
from xpass._office.exchange import replies
from xpass._office.results import Attention
from xpass._office.tray import draft_rows, retention
from xpass._office.tray.draft_rows import Voided
from xpass._office.workstation.station import Workstation
from xpass._report import Finding, InputError, LedgerError, Report, Severity, finding
from xpass._report.findings import values_of
from xpass._report.storing import finding_to_data
from xpass._store import cases
from xpass._store.cases import CaseKind, ClosedCase, Concern
from xpass._store.transaction import Book
from xpass.records._states import State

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
    """Return the open cases, the most urgent first, and the details of some kinds."""
    certificates, stop = _certificate_findings(station, signer), station.ledger.refusal()
    with station.ledger.read() as book:
        found = cases.as_cases(_open(station, book, certificates) | _stopped(book, stop))
        held = replies.held(book)
    return Attention(
        rejected=tuple(tracking.status(station, Filter(states=[State.REJECTED], unresolved=True))),
        overdue=tuple(tracking.status(station, Filter(), overdue=True)),
        replies=tuple(held),
        certificates=Report(tuple(certificates)),
        cases=found,
    )


def count(station: Workstation, signer: "Signer | None") -> dict[CaseKind, int]:
    """Count the open cases of every kind."""
    certificates, stop = _certificate_findings(station, signer), station.ledger.refusal()
    with station.ledger.read() as book:
        grouped = _open(station, book, certificates) | _stopped(book, stop)
    found = Counter(members[0].kind for members in grouped.values())
    return {kind: found[kind] for kind in CaseKind}


def serials_in_cases(station: Workstation, book: Book) -> set[str]:
    """Return the documents that an open or postponed case names."""
    grouped = _open(station, book, (), postponed=True)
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
    with station.ledger.write() as book:
        members = _open(station, book, certificates, postponed=True).get(name)
        if members is None:
            raise LedgerError(_not_open(book, name))
        until = None if remind_after is None else book.now + remind_after
        cases.note_closing(book, name, members, note, until)
        booking.close(book, name, members, note, for_good=until is None)
        if until is None and members[0].kind is CaseKind.REPLY_HELD:
            replies.dismiss(book, int(members[0].subject))
        unsigned = members[0].kind is CaseKind.APPLICATION_WAITING and members[0].serial
        if until is None and unsigned:  # what recognised the draft's people is not needed any more
            draft_rows.void(book, [members[0].subject], Voided.DISCARDED)
    _log.info("Case %s (%s) was closed", name, members[0].kind)


def closed(station: Workstation, within: timedelta) -> list[ClosedCase]:
    """Return the closings of the time span that ends now, the latest first."""
    with station.ledger.read() as book:
        return cases.closed_since(book, book.now - within)


def is_case(found: Finding) -> bool:
    """Say whether a finding on certificates stops sealing or verifying, or soon will."""
    return found.severity is Severity.ERROR or found.code in _RUNNING_OUT


def _concerns(
    station: Workstation, book: Book, certificates: Iterable[Finding]
) -> Iterator[Concern]:
    """Ask every source. A part that has cases of its own adds its source here."""
    allowed = _allowances(station)
    in_outbox: Callable[[str], bool] = cache(station.in_outbox)
    yield from sources.flagged(book, allowed)
    yield from sources.rejected(book)
    yield from sources.unshipped(book, allowed, in_outbox)
    yield from sources.not_arrived(book, allowed)
    yield from sources.not_collected(book, allowed)
    yield from sources.unanswered_complaints(book, allowed, in_outbox)
    yield from sources.held_replies(book)
    yield from sources.few_serials(book, station.settings.deadlines.spare_serials)
    yield from retention.waiting_too_long(station, book)
    yield from cases.stored(book)
    yield from _certificates(certificates, book.now)


def _open(
    station: Workstation, book: Book, certificates: Iterable[Finding], *, postponed: bool = False
) -> dict[str, list[Concern]]:
    """Return the concerns that no closing covers, by case. ``postponed`` ignores reminders."""
    grouped = cases.group(book, _concerns(station, book, certificates))
    closings = cases.closings(book, grouped)

    def is_open(name: str, concern: Concern) -> bool:
        closing = closings.get((name, concern.serial, concern.fact))
        if closing is None:
            return True
        if closing.until is None:
            return concern.kind in _SETTLED_BY_CLOSING
        return postponed or bool(closing.until <= book.now)

    remaining = {n: [c for c in members if is_open(n, c)] for n, members in grouped.items()}
    return {name: members for name, members in remaining.items() if members}


def _stopped(book: Book, refusal: Finding | None) -> dict[str, list[Concern]]:
    """Return the case of a ledger that lacks bookings. Closing it would be a booking too."""
    if refusal is None or refusal.code not in _NEEDS_RESTORE:
        return {}
    concern = Concern(
        kind=CaseKind.RESTORED, subject=refusal.code, since=book.now, parts=(refusal,)
    )
    return cases.group(book, [concern])


def _allowances(station: Workstation) -> Allowances:
    deadlines = station.settings.deadlines
    return Allowances(
        pick_up=timedelta(hours=deadlines.pick_up_hours),
        confirmation=timedelta(hours=deadlines.confirmation_hours),
        express=timedelta(hours=deadlines.express_hours),
        shipping=timedelta(days=deadlines.shipping_days),
        arrival=timedelta(days=deadlines.arrival_days),
        missing=timedelta(hours=deadlines.missing_hours),
        collection=timedelta(days=deadlines.collection_days),
        complaint=timedelta(days=deadlines.complaint_days),
    )


def _certificate_findings(station: Workstation, signer: "Signer | None") -> list[Finding]:
    from xpass._office.workstation.own_key import (
        certificates,
    )  # loaded on use, as it needs cryptography

    return certificates(station, signer)


def _certificates(findings: Iterable[Finding], now: datetime) -> Iterator[Concern]:
    for found in findings:
        if is_case(found):
            end = values_of(found).get("at")
            notice = timedelta(days=_RUNNING_OUT.get(found.code, 0))
            # The id comes from the facts, so a reworded message does not reopen a closed case.
            facts = json.dumps(finding_to_data(found)["values"], sort_keys=True)
            yield Concern(
                kind=CaseKind.CERTIFICATE,
                subject=f"{found.code} {facts}",
                since=min(end - notice, now) if isinstance(end, datetime) and end.tzinfo else now,
                parts=(found,),
            )


def _not_open(book: Book, name: str) -> Finding:
    earlier = max(cases.closings(book, [name]).values(), key=lambda row: row.id, default=None)
    if earlier is None:
        return finding("case.unknown", id=name[:40])
    return finding("case.closed-before", id=name, clerk=earlier.clerk, at=earlier.at.astimezone())
