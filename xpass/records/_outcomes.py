"""Whether replies fit an order, and what they mean for each of its documents.

A reply names only the faulty and the late documents.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from xpass._report import Finding, InputError, finding
from xpass.records._codes import ReplyType
from xpass.records._messages import ComplaintReply, Fault, OrderReply, Reply
from xpass.records._states import RANK, State

_LONGEST_REASON = 1000
_SERIAL_USED_TWICE = 45


@dataclass(frozen=True, slots=True)
class Outcome:
    """The producer's word on one document, with its reason where it gives one.

    A reason is cut to 1,000 characters, since one text may stand for every document of an order.
    The reply has it whole.
    """

    state: State
    reason: str | None = None

    def __post_init__(self) -> None:
        if self.reason and len(self.reason) > _LONGEST_REASON:
            object.__setattr__(self, "reason", f"{self.reason[: _LONGEST_REASON - 1]}…")


class Statement(NamedTuple):
    """One thing said of a document. Only an order reply has a ``processing_number``."""

    state: str
    reason: str | None
    processing_number: str | None
    used_twice: bool = False
    """Whether the document is rejected because the producer has had its serial before."""


def outcomes(
    replies: Reply | Iterable[Reply], serials: Sequence[str], *, resent: bool = False
) -> dict[str, Outcome]:
    """Say where each document stands after all replies so far to one order, or to one complaint.

    The replies may be in any order, and repeated. ``serials`` are a draft's ``serials``, in their
    order, or its ``replaces`` for a complaint. Say ``resent`` if the order may have reached the
    producer twice. Documents of which nothing is known are left out. A reply that contradicts
    the serials or itself raises :class:`InputError`.
    """
    said: dict[str, list[Statement]] = {serial: [] for serial in serials}
    for reply in [replies] if isinstance(replies, Reply) else replies:
        if faults := list(misfits(reply, reply.order_number, serials)):
            raise InputError(*faults, finding("reply.misfit", order=reply.order_number))
        number = reply.processing_number if isinstance(reply, OrderReply) else None
        used = rejected_as_used(reply, serials)
        for serial, outcome in meaning(reply, serials).items():
            said[serial].append(Statement(outcome.state, outcome.reason, number, serial in used))
    believed = {
        serial: [one for one in statements if not answers_a_copy(one, statements, resent=resent)]
        for serial, statements in said.items()
    }
    return {serial: furthest(statements) for serial, statements in believed.items() if statements}


def furthest(statements: Sequence[Statement]) -> Outcome:
    """Return the state that holds, with all reasons that were given for it."""
    state = max((one.state for one in statements), key=RANK.__getitem__)
    reasons = {one.reason for one in statements if one.state == state and one.reason}
    return Outcome(State(state), "; ".join(sorted(reasons)) or None)


def answers_a_copy(one: Statement, statements: Iterable[Statement], *, resent: bool) -> bool:
    """Tell a rejection that only means "we have this order already".

    If an order reaches the producer twice, it makes one copy and rejects the other under another
    processing number. Believing that rejection would get the passport ordered again. The first
    copy's confirmation may never come: its loss is why an order is sent again.
    """
    if one.state != State.REJECTED:
        return False
    made = any(
        other.state != State.REJECTED
        and other.processing_number not in (None, one.processing_number)
        for other in statements
    )
    return (resent and one.used_twice) or (made and (resent or one.used_twice))


def rejected_as_used(reply: Reply, serials: Sequence[str]) -> set[str | None]:
    """Return the documents that a reply rejects because the producer has had their serial."""
    return {
        named_serial(document.serial, serials)
        for document in (reply.rejected if isinstance(reply, OrderReply) else ())
        if any(fault.number == _SERIAL_USED_TWICE for fault in document.faults)
    }


def meaning(reply: Reply, serials: Sequence[str]) -> dict[str, Outcome]:
    """Return what one reply says of these documents, whether or not it fits them."""
    if isinstance(reply, ComplaintReply):
        return _decisions(reply, serials)
    faults: dict[str | None, list[Fault]] = {}
    for document in reply.rejected:
        faults.setdefault(named_serial(document.serial, serials), []).extend(document.faults)
    return {serial: _outcome(reply, serial, faults.get(serial)) for serial in serials}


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


def named_serial(name: str, serials: Sequence[str]) -> str | None:
    """Return the serial that a ``fehlerdokument`` means: itself, or the one at that position."""
    if name in serials:
        return name
    if name.isascii() and name.isdigit() and 1 <= int(name) <= len(serials):
        return serials[int(name) - 1]
    return None


def differs(number: str, element: str, theirs: object, ours: object) -> Finding:
    """Say that a reply has another value than the order with that number."""
    return finding("reply.differs", order=number, element=element, theirs=str(theirs), ours=ours)


def misfits(reply: Reply, number: str, serials: Sequence[str]) -> Iterator[Finding]:
    """Yield where a reply contradicts these documents, or itself."""
    if isinstance(reply, ComplaintReply):
        strangers = [d.serial for d in reply.decisions if d.serial not in serials]
    else:
        # A producer that could not read the order has counted no documents in it.
        if reply.document_count != len(serials) and (reply.document_count or not reply.failed):
            yield differs(number, "anzahldokumente", reply.document_count, len(serials))
        strangers = [d.serial for d in reply.rejected if not named_serial(d.serial, serials)]
        strangers += [s for s in (*reply.deferred, *reply.shipped) if s not in serials]
    if strangers:
        yield finding("reply.other-serials", order=number, serials=strangers[:10])
    if isinstance(reply, OrderReply):
        yield from _inconsistencies(reply, serials)
    yield from unspecific(reply)


def unspecific(reply: Reply) -> Iterator[Finding]:
    """Yield a finding for a Teillieferung that does not say which part is shipped."""
    if not isinstance(reply, OrderReply) or reply.type is not ReplyType.PART_DELIVERY:
        return
    if not (reply.failed or reply.shipped or reply.deferred):
        yield finding("reply.part-unnamed")


def _inconsistencies(reply: OrderReply, serials: Sequence[str]) -> Iterator[Finding]:
    rejected = [named_serial(d.serial, serials) or d.serial for d in reply.rejected]
    for element, count, listed in (
        ("anzahlfehlerdokumente", reply.rejected_count, rejected),
        ("anzahlnachlieferungsdokumente", reply.deferred_count, reply.deferred),
    ):
        # Otherwise we could not tell which documents are meant.
        if not reply.failed and count not in (len(listed), len(set(listed))):
            yield finding("reply.count", element=element, count=count, listed=len(listed))
    absent = serials if reply.failed else (*rejected, *reply.deferred)
    if both := sorted(set(reply.shipped).intersection(absent)):
        yield finding("reply.shipped-and-not", serials=both[:10])
