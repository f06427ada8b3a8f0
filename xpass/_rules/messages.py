"""An order or a complaint as a whole, with its header (tables 1, 5 and 11).

Each application has its own check.
"""

import re
from calendar import monthrange
from collections import Counter
from collections.abc import Iterable
from datetime import date, datetime, timedelta

from xpass._report import Finding, finding
from xpass._rules.numbers import check_branch, check_order_number, check_serial
from xpass._rules.replacements import COMMENT_LIMIT
from xpass._rules.text import check_free_text
from xpass.records import Application, Complaint, FaultyDocument, Header, Order, Product
from xpass.records._identifiers import MAX_APPLICATIONS, is_authority

_EXTERNAL_KEY_LIMIT = 100
_OLDEST_ORDER_MONTHS = 6

_MUNICIPALITY = re.compile("[0-9]{8}")
_STATES = range(1, 17)
_FURTHEST_ZONE = timedelta(hours=14)


def check_order(order: Order, now: datetime) -> list[Finding]:
    """Check header and order block, and that the applications belong together in this order."""
    findings = [
        *check_header(order.header, order.authority),
        *check_order_number(order.number, order.authority),
        *_check_count(len(order.applications)),
        *_check_order_time(order.ordered_at, now),
        *_check_slip(order),
        *check_free_text(order.external_key, "externerschluessel", _EXTERNAL_KEY_LIMIT),
    ]
    if order.express != order.product.express:
        product = order.product.value
        findings.append(finding("block.express", field="expresskennzeichen", product=product))
    for number, application in enumerate(order.applications, 1):
        findings += _check_membership(order, number, application)
    findings += _check_unique((one.serial for one in order.applications), "seriennummer")
    return findings + _check_unique((one.replaces for one in order.applications), "reklamiert")


def _check_count(count: int) -> list[Finding]:
    if 1 <= count <= MAX_APPLICATIONS:
        return []
    return [finding("block.count", field="anzahl", count=count, limit=MAX_APPLICATIONS)]


def _check_unique(serials: Iterable[str | None], field: str) -> list[Finding]:
    counts = Counter(filter(None, serials))
    twice = [serial for serial, count in counts.items() if count > 1]
    return [finding("block.serial-twice", field=field, number=serial) for serial in twice]


def _check_order_time(ordered_at: datetime, now: datetime) -> list[Finding]:
    field = "bestellzeitpunkt"
    if ordered_at.tzinfo is None or now.tzinfo is None:  # both are then read as the same zone's
        now = now.replace(tzinfo=ordered_at.tzinfo)
    if ordered_at > now:
        return [finding("block.ordered-in-future", field=field, time=ordered_at)]
    year, month = divmod(now.year * 12 + now.month - 1 - _OLDEST_ORDER_MONTHS, 12)
    earliest = date(year, month + 1, min(now.day, monthrange(year, month + 1)[1]))
    if ordered_at.date() < earliest:
        return [finding("block.ordered-too-long-ago", field=field, time=ordered_at)]
    return check_time_zone(ordered_at, field)


def _check_slip(order: Order) -> list[Finding]:
    if not order.slip.strip() or order.slip_location is not None:
        return [finding("block.no-slip", field="bestellschein")]
    utf_16 = order.slip.startswith((b"\xff\xfe", b"\xfe\xff"))
    if order.slip.startswith(b"%PDF") or (b"\0" in order.slip and not utf_16):
        return [finding("block.slip-not-text", field="bestellschein")]
    return []


def _check_membership(order: Order, number: int, application: Application) -> list[Finding]:
    findings = _check_product(number, application.product, order.product)
    if not application.serial:
        findings.append(finding("block.no-serial", field="seriennummer", nr=number))
    elif not application.serial.startswith(order.authority):
        findings += check_serial(application.serial, order.authority, "seriennummer")
    if order.replacement and not (application.replaces and application.reason):
        findings.append(finding("block.not-a-replacement", field="reklamiert", nr=number))
    if not order.replacement and (application.replaces or application.reason):
        findings.append(finding("block.replacement-among-others", field="reklamiert", nr=number))
    return findings


def _check_product(number: int, product: Product, expected: Product) -> list[Finding]:
    if product is expected:
        return []
    code = "block.other-product"
    return [finding(code, field="produktart", nr=number, product=product, expected=expected)]


def check_complaint(complaint: Complaint, order: Order) -> list[Finding]:
    """Check a complaint, and that it agrees with the order of its replacements."""
    findings = [
        *check_header(complaint.header, complaint.authority),
        *check_order_number(complaint.order_number, complaint.authority),
        *_check_count(len(complaint.documents)),
    ]
    if not order.replacement:
        findings.append(finding("replacement.ordinary-order", field="bestellnummer"))
    for field, own, ordered in (
        ("behoerdenkennung", complaint.authority, order.authority),
        ("bestellnummer", complaint.order_number, order.number),
        ("produktart", complaint.product.value, order.product.value),
    ):
        if own != ordered:
            findings.append(finding("replacement.other-order", field=field, suggestion=ordered))
    replacements = {application.serial: application for application in order.applications}
    for number, document in enumerate(complaint.documents, 1):
        findings += check_serial(document.serial, None, "seriennummer")
        findings += check_free_text(document.comment, "kommentar", COMMENT_LIMIT)
        findings += _check_product(number, document.product, complaint.product)
        serial = document.replacement_serial
        findings += _check_pair(number, document, replacements.get(serial) if serial else None)
    serials = [document.serial for document in complaint.documents]
    findings += _check_unique(serials, "seriennummer")
    return findings + [
        finding("replacement.document-left-out", field="reklamiert", number=application.replaces)
        for application in order.applications
        if application.replaces and application.replaces not in serials
    ]


def _check_pair(
    number: int, document: FaultyDocument, replacement: Application | None
) -> list[Finding]:
    field = "seriennummer.ersatz"
    if replacement is None:
        return [finding("replacement.not-ordered", field=field, nr=number)]
    findings = check_serial(str(replacement.serial), None, field)
    if document.serial == replacement.serial:
        findings.append(finding("replacement.same-serial", field=field))
    if document.serial != replacement.replaces:
        findings.append(finding("replacement.differs", field="seriennummer", nr=number))
    if document.reason is not replacement.reason:
        findings.append(finding("replacement.differs", field="grund", nr=number))
    return findings


def check_header(header: Header, authority: str) -> list[Finding]:
    """Check a header, and the authority code of the block that it belongs to."""
    findings = check_time_zone(header.created_at, "erstellungszeitpunkt")
    if not is_authority(authority):
        findings.append(finding("header.authority", field="behoerdenkennung"))
    elif header.sender != authority:
        findings.append(finding("header.sender", field="absender", authority=authority))
    if not header.recipient.strip() or header.recipient == authority:
        findings.append(finding("header.recipient", field="empfaenger"))
    for field, text, limit in (
        ("empfaenger", header.recipient, None),
        ("anwenderkennung", header.user, None),
        ("anwendung", header.software, COMMENT_LIMIT),
        ("version", header.software_version, COMMENT_LIMIT),
        ("kommentar", header.comment, COMMENT_LIMIT),
    ):
        findings += check_free_text(text, field, limit)
    return findings + _check_office(header.municipality, header.branch)


def _check_office(municipality: str | None, branch: str | None) -> list[Finding]:
    findings = check_branch(branch, has_municipality=municipality is not None)
    if municipality is None:
        return findings
    if not _MUNICIPALITY.fullmatch(municipality):
        padded = "0" + municipality
        suggestion = padded if _MUNICIPALITY.fullmatch(padded) else None
        findings.append(finding("header.municipality", field="kgs", suggestion=suggestion))
    elif int(municipality[:2]) not in _STATES:
        findings.append(finding("header.unknown-state", field="kgs"))
    return findings


def check_time_zone(time: datetime, field: str) -> list[Finding]:
    """Check that XML Schema can spell a time's zone: in whole minutes, at most 14 hours off."""
    offset = time.utcoffset()
    if offset and (abs(offset) > _FURTHEST_ZONE or offset % timedelta(minutes=1)):
        return [finding("date.time-zone", field=field)]
    return []
