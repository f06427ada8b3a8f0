"""What the producer finds in a message and what it answers.

Like the real ones, the replies hold no personal data.
"""

import hashlib
import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import datetime

from lxml import etree

from xpass import _days
from xpass._parser import Element
from xpass._report import Finding, InputError, Report, finding, text
from xpass._rules import Context, check_application, check_order
from xpass._wire import quality_size, read_message, schema_violations
from xpass.records import (
    Application,
    Complaint,
    ComplaintReply,
    Decision,
    Fault,
    FaultyDocument,
    Header,
    Order,
    OrderReply,
    RejectedDocument,
    ReplyType,
    check_digit,
)
from xpass.records._identifiers import ALPHABET
from xpass.sandbox._memory import Memory, OpenOrder
from xpass.sandbox._pki import PRODUCER

# The specification's examples show 20001, 20070, 6, 45 and 0. The other codes are the sandbox's.
_RECORDED, _SHIPPED, _FAILED = 20001, 20070, 29999
_GIVEN_NAMES, _SERIAL_USED, _BREACH, _AS_TOLD = 6, 45, 900, 999
_CREDITED, _REFUSED, _CREDITED_BEFORE = 0, 1, 2
_SERIAL = re.compile(f"[{ALPHABET}]{{10}}")


@dataclass(frozen=True, kw_only=True)
class Behaviour:
    """What the producer does beyond its own checks. By default it confirms and credits."""

    reject: Collection[str] = ()
    """Serials to reject when their order arrives."""
    by_number: bool = False
    """Name rejected documents by their application's number instead of their serial."""
    fail: bool = False
    """Answer an order with a Fehlerbestellung, and a complaint with one error for all of it."""
    deliver: bool = False
    """Ship as well. ``defer`` and ``parts`` imply it, being ways to ship."""
    defer: Collection[str] = ()
    """Serials to leave out of the parcel. The next delivery that does not defer them is late."""
    parts: int = 1
    """The number of parcels that each order is split into."""
    refuse: Collection[str] = ()
    """Serials of faulty documents whose complaint is refused."""
    silent: bool = False
    """Lose each message: no reply, and no memory of it."""
    contradict: Collection[str] = ()
    """Serials to reject when their order arrives, and to make and ship all the same."""

    def __post_init__(self) -> None:
        if self.parts < 1:
            raise ValueError("parts is at least 1")
        for name in ("reject", "defer", "refuse", "contradict"):
            serials = getattr(self, name)
            # One serial on its own would otherwise be taken for ten characters.
            given = [serials] if isinstance(serials, str) else serials
            object.__setattr__(self, name, frozenset(serial.strip().upper() for serial in given))


def ships(behaviour: Behaviour) -> bool:
    """Say whether a behaviour asks for a delivery."""
    return (
        behaviour.deliver or bool(behaviour.defer) or behaviour.parts > 1
    ) and not behaviour.silent


@dataclass(frozen=True)
class CheckedMessage:
    """A verified message. ``objections`` are by application number, or ``None`` for all of it."""

    message: Order | Complaint
    digest: str
    objections: dict[int | None, list[Finding]]


def vet(root: Element, now: datetime) -> CheckedMessage:
    """Read and check a message. One that cannot be read is refused, and gets no reply."""
    data = etree.tostring(root, method="c14n", exclusive=True)
    reading = read_message(data)
    message = reading.message
    if not isinstance(message, Order | Complaint):
        raise InputError(finding("sandbox.not-outgoing"))
    objections: dict[int | None, list[Finding]] = {None: []}
    for violation in schema_violations(root):
        objections.setdefault(violation.application, []).append(violation.finding)
    # The schema has already placed each unknown element in its application.
    objections[None] += [found for found in reading.findings if found.code != "wire.unknown"]
    if message.header.recipient != PRODUCER:
        objections[None].append(finding("sandbox.recipient", field="empfaenger", name=PRODUCER))
    if isinstance(message, Order):
        objections[None] += Report(tuple(check_order(message, now))).errors
        context = Context(
            today=_days.local(now, message.ordered_at.tzinfo).date(),  # the sender's day
            authority=message.authority,
            replacement=message.replacement,
            quality_size=quality_size,
        )
        for number, application in enumerate(message.applications, 1):
            objections.setdefault(number, []).extend(_errors(application, context))
    return CheckedMessage(message, hashlib.sha256(data).hexdigest(), objections)


def _errors(application: Application, context: Context) -> tuple[Finding, ...]:
    # An order does not say where the faulty document is; only its complaint does.
    result = check_application(application, context, unreadable=frozenset({"verbleib"}))
    return Report(result.findings).errors


def confirm(
    order: Order, checked: CheckedMessage, behaviour: Behaviour, memory: Memory, now: datetime
) -> tuple[OrderReply, tuple[str, ...]]:
    """Return the confirmation or the Fehlerbestellung, and the serials that go into production."""
    error = _whole_error(checked, behaviour)
    accepted, rejected, specimens = [], [], 0
    for number, application in enumerate(() if error else order.applications, 1):
        serial = application.serial or ""
        if faults := _faults(serial, checked.objections[number], behaviour, memory):
            by_number = behaviour.by_number or not _SERIAL.fullmatch(serial)
            name = str(number) if by_number else serial
            rejected.append(RejectedDocument(serial=name, faults=faults))
        else:
            accepted.append(serial)
            specimens += application.specimen
            if serial in behaviour.contradict:
                told = Fault(number=_AS_TOLD, text=_says("as-told"))
                rejected.append(RejectedDocument(serial=serial, faults=(told,)))
    status = _RECORDED if accepted else _FAILED
    running = f"{now:%Y%m%d}{memory.draw(f'{now:%Y%m%d}'):05d}"
    reply = OrderReply(
        header=_header(order.header, now),
        type=ReplyType.CONFIRMATION,
        dated=order.header.created_at,
        order_number=order.number,
        processing_number=running + check_digit(running),
        product=order.product,
        external_key=order.external_key,
        status=status,
        status_text=_says("recorded" if accepted else "failed", status=status),
        failed=not accepted,
        error_text=None if accepted else error or _says("nothing-producible"),
        document_count=len(order.applications),
        specimen_count=specimens,
        rejected_count=len(rejected),
        rejected=tuple(rejected),
    )
    return reply, tuple(accepted)


def _faults(
    serial: str, objections: list[Finding], behaviour: Behaviour, memory: Memory
) -> tuple[Fault, ...]:
    faults = [
        Fault(number=_GIVEN_NAMES if found.field == "vorname" else _BREACH, text=_breach(found))
        for found in objections
    ]
    if serial in behaviour.reject:
        faults.append(Fault(number=_AS_TOLD, text=_says("as-told")))
    if not faults and not memory.is_first("made", serial):
        faults.append(Fault(number=_SERIAL_USED, text=_says("serial-used")))
    return tuple(dict.fromkeys(faults))


def ship(
    open_order: OpenOrder, behaviour: Behaviour, memory: Memory, now: datetime
) -> list[OrderReply]:
    """Return one notice for each parcel. Each lists all that is still to follow (table 10)."""
    held = tuple(serial for serial in open_order.waiting if serial in behaviour.defer)
    leaving = [serial for serial in open_order.waiting if serial not in held]
    if not leaving and held == open_order.late:
        return []
    parcels = _split(leaving, behaviour.parts)
    last = ReplyType.LATE_DELIVERY if open_order.late else ReplyType.DELIVERY
    rejected = tuple(
        d for d in open_order.confirmation.rejected if d.serial not in open_order.contradicted
    )
    notices: list[OrderReply] = []
    waiting = open_order.waiting
    for number, parcel in enumerate(parcels, 1):
        waiting = tuple(serial for serial in waiting if serial not in parcel)
        changes = {
            "header": open_order.confirmation.header.model_copy(update={"created_at": now}),
            "type": last if number == len(parcels) else ReplyType.PART_DELIVERY,
            "status": _SHIPPED,
            "status_text": _says("shipped", status=_SHIPPED),
            "sequence": min(open_order.notices + number, 99),
            "delivery_note": f"{memory.draw('parcel'):08d}" if parcel else None,
            "rejected": rejected,
            "rejected_count": len(rejected),
            "shipped": parcel,
            "deferred": waiting,
            "deferred_count": len(waiting),
        }
        notices.append(open_order.confirmation.model_copy(update=changes))
    progress = {"waiting": held, "late": held, "notices": open_order.notices + len(notices)}
    memory.keep_order(open_order.model_copy(update=progress))
    return notices


def _split(serials: Sequence[str], parts: int) -> list[tuple[str, ...]]:
    """Split evenly. With no serials there is still one notice, to say that all are late."""
    size, parts = len(serials), max(1, min(parts, len(serials)))
    return [tuple(serials[size * i // parts : size * (i + 1) // parts]) for i in range(parts)]


def decide(
    complaint: Complaint,
    checked: CheckedMessage,
    behaviour: Behaviour,
    memory: Memory,
    now: datetime,
) -> ComplaintReply:
    """Answer a complaint. The faulty documents may be older than this producer's memory."""
    error = _whole_error(checked, behaviour)
    return ComplaintReply(
        header=_header(complaint.header, now),
        case_number=f"R{complaint.order_number}",
        error_text=error,
        decisions=()
        if error
        else tuple(_decision(d, behaviour, memory) for d in complaint.documents),
    )


def _decision(document: FaultyDocument, behaviour: Behaviour, memory: Memory) -> Decision:
    if document.serial in behaviour.refuse:
        status, wording = _REFUSED, "refused"
    elif memory.is_first("credited", document.serial):
        status, wording = _CREDITED, "credited"
    else:
        status, wording = _CREDITED_BEFORE, "credited-before"
    return Decision(
        serial=document.serial, product=document.product, status=status, description=_says(wording)
    )


def _header(theirs: Header, now: datetime) -> Header:
    return Header(
        created_at=now,
        sender=PRODUCER,
        recipient=theirs.sender,
        municipality=theirs.municipality,
        branch=theirs.branch,
        comment=_says("mark"),
    )


def _whole_error(checked: CheckedMessage, behaviour: Behaviour) -> str | None:
    if objections := checked.objections[None]:
        return _breach(objections[0])
    return _says("as-told") if behaviour.fail else None


def _breach(found: Finding) -> str:
    """Name the field and the finding's code, but not its message, which may quote a name."""
    return _says("breach", field=(found.field or "XML")[:80], code=found.code)


def _says(name: str, **values: object) -> str:
    return text(f"sandbox.says-{name}", "de", **values)
