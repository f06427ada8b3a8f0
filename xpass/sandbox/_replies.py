"""What the producer decides, as reply records. Like the real ones, they hold no personal data."""

import re
from collections.abc import Sequence
from datetime import datetime

from xpass._report import Finding, text
from xpass.records import (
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
from xpass.sandbox._behaviour import Behaviour
from xpass.sandbox._memory import Job, Memory
from xpass.sandbox._pki import PRODUCER
from xpass.sandbox._vetting import Arrival

# The specification's examples show 20001, 20070, 6, 45 and 0. The other codes are the sandbox's.
_RECORDED, _SHIPPED, _FAILED = 20001, 20070, 29999
_GIVEN_NAMES, _SERIAL_USED, _BREACH, _AS_TOLD = 6, 45, 900, 999
_CREDITED, _REFUSED, _CREDITED_BEFORE = 0, 1, 2
_SERIAL = re.compile(f"[{ALPHABET}]{{10}}")


def confirm(
    order: Order, arrival: Arrival, behaviour: Behaviour, memory: Memory, now: datetime
) -> tuple[OrderReply, tuple[str, ...]]:
    """Return the confirmation or the Fehlerbestellung, and the serials that go into production."""
    error = _whole_error(arrival, behaviour)
    accepted, rejected, specimens = [], [], 0
    for number, application in enumerate(() if error else order.applications, 1):
        serial = application.serial or ""
        if faults := _faults(serial, arrival.objections[number], behaviour, memory):
            by_number = behaviour.by_number or not _SERIAL.fullmatch(serial)
            name = str(number) if by_number else serial
            rejected.append(RejectedDocument(serial=name, faults=faults))
        else:
            accepted.append(serial)
            specimens += application.specimen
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


def ship(job: Job, behaviour: Behaviour, memory: Memory, now: datetime) -> list[OrderReply]:
    """Return one notice for each parcel. Each lists all that is still to follow (table 10)."""
    held = tuple(serial for serial in job.waiting if serial in behaviour.defer)
    leaving = [serial for serial in job.waiting if serial not in held]
    if not leaving and held == job.late:
        return []
    parcels = _split(leaving, behaviour.parts)
    last = ReplyType.LATE_DELIVERY if job.late else ReplyType.DELIVERY
    notices: list[OrderReply] = []
    waiting = job.waiting
    for number, parcel in enumerate(parcels, 1):
        waiting = tuple(serial for serial in waiting if serial not in parcel)
        changes = {
            "header": job.confirmation.header.model_copy(update={"created_at": now}),
            "type": last if number == len(parcels) else ReplyType.PART_DELIVERY,
            "status": _SHIPPED,
            "status_text": _says("shipped", status=_SHIPPED),
            "sequence": min(job.notices + number, 99),
            "delivery_note": f"{memory.draw('parcel'):08d}" if parcel else None,
            "shipped": parcel,
            "deferred": waiting,
            "deferred_count": len(waiting),
        }
        notices.append(job.confirmation.model_copy(update=changes))
    progress = {"waiting": held, "late": held, "notices": job.notices + len(notices)}
    memory.keep_job(job.model_copy(update=progress))
    return notices


def _split(serials: Sequence[str], parts: int) -> list[tuple[str, ...]]:
    """Split evenly. With no serials there is still one notice, to say that all are late."""
    size, parts = len(serials), max(1, min(parts, len(serials)))
    return [tuple(serials[size * i // parts : size * (i + 1) // parts]) for i in range(parts)]


def decide(
    complaint: Complaint, arrival: Arrival, behaviour: Behaviour, memory: Memory, now: datetime
) -> ComplaintReply:
    """Answer a complaint. The faulty documents may be older than this producer's memory."""
    error = _whole_error(arrival, behaviour)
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


def _whole_error(arrival: Arrival, behaviour: Behaviour) -> str | None:
    if objections := arrival.objections[None]:
        return _breach(objections[0])
    return _says("as-told") if behaviour.fail else None


def _breach(found: Finding) -> str:
    """Name the field and the finding's code, but not its message, which may quote a name."""
    return _says("breach", field=(found.field or "XML")[:80], code=found.code)


def _says(name: str, **values: object) -> str:
    return text(f"sandbox.says-{name}", "de", **values)
