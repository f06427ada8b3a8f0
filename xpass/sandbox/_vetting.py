"""The producer's own look at a message: the schema, then the rules."""

import hashlib
from dataclasses import dataclass
from datetime import datetime

from lxml import etree

from xpass._parser import Element
from xpass._report import Finding, InputError, Report, finding
from xpass._rules import Context, check_application, check_order
from xpass._wire import quality_size, read_message, schema_violations
from xpass.records import Application, Complaint, Order
from xpass.sandbox._pki import PRODUCER


@dataclass(frozen=True)
class Arrival:
    """A verified message. ``objections`` are by application number, or ``None`` for all of it."""

    message: Order | Complaint
    digest: str
    objections: dict[int | None, list[Finding]]


def vet(root: Element, now: datetime) -> Arrival:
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
            today=now.date(),
            authority=message.authority,
            replacement=message.replacement,
            quality_size=quality_size,
        )
        for number, application in enumerate(message.applications, 1):
            objections.setdefault(number, []).extend(_errors(application, context))
    return Arrival(message, hashlib.sha256(data).hexdigest(), objections)


def _errors(application: Application, context: Context) -> tuple[Finding, ...]:
    # Where the faulty document is, only the complaint says.
    checked = check_application(application, context, unreadable=frozenset({"verbleib"}))
    return Report(checked.findings).errors
