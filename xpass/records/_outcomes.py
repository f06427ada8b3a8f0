"""What a reply means for each document. A reply names only the faulty and the late ones."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum

from xpass.records._codes import ReplyType
from xpass.records._replies import ComplaintReply, Fault, OrderReply


class State(StrEnum):
    """Where a document stands. Of all that is known of it, the one listed last here holds."""

    QUEUED = "queued"
    SENT = "sent"
    CONFIRMED = "confirmed"
    DEFERRED = "deferred"
    SHIPPED = "shipped"
    REJECTED = "rejected"
    CANCELLED = "cancelled"
    RECEIVED = "received"
    HANDED_OVER = "handed_over"
    COMPLAINED = "complained"
    COMPLAINT_REFUSED = "complaint_refused"
    CREDITED = "credited"


@dataclass(frozen=True, slots=True)
class Outcome:
    """One reply's word on one document, with the producer's reason where it gives one."""

    state: State
    reason: str | None = None


def outcomes(reply: OrderReply | ComplaintReply, serials: Sequence[str]) -> dict[str, Outcome]:
    """Say what a reply means for each document of its order or complaint.

    ``serials`` are the message's own, in its order: the producer may name a rejected document by
    its position. Documents on which a complaint reply is silent are left out.
    """
    if isinstance(reply, ComplaintReply):
        return _decisions(reply, serials)
    faults: dict[str | None, list[Fault]] = {}
    for document in reply.rejected:
        faults.setdefault(named_serial(document.serial, serials), []).extend(document.faults)
    return {serial: _outcome(reply, serial, faults.get(serial)) for serial in serials}


def named_serial(name: str, serials: Sequence[str]) -> str | None:
    """Return the serial that a ``fehlerdokument`` means: itself, or the one at that position."""
    if name in serials:
        return name
    if name.isascii() and name.isdigit() and 1 <= int(name) <= len(serials):
        return serials[int(name) - 1]
    return None


def _outcome(reply: OrderReply, serial: str, faults: list[Fault] | None) -> Outcome:
    if faults is not None:
        reasons = dict.fromkeys(f"{fault.number}: {fault.text}" for fault in faults)
        return Outcome(State.REJECTED, "; ".join(reasons) or reply.error_text)
    if reply.failed:
        return Outcome(State.REJECTED, reply.error_text or reply.status_text)
    if serial in reply.deferred:
        return Outcome(State.DEFERRED)
    in_shipment = not reply.shipped or serial in reply.shipped
    if reply.type is not ReplyType.CONFIRMATION and in_shipment:
        return Outcome(State.SHIPPED)
    return Outcome(State.CONFIRMED)


def _decisions(reply: ComplaintReply, serials: Sequence[str]) -> dict[str, Outcome]:
    if not reply.decisions:
        return dict.fromkeys(serials, Outcome(State.COMPLAINT_REFUSED, reply.error_text))
    return {
        decision.serial: Outcome(
            State.CREDITED if decision.credited else State.COMPLAINT_REFUSED,
            f"{decision.status}: {decision.description}",
        )
        for decision in sorted(reply.decisions, key=lambda decision: decision.credited)
        if decision.serial in serials
    }
