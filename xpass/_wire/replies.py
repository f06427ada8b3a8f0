"""``bestellung.information`` (table 10) and ``reklamation.information`` (table 12).

No check digit is tested here: an error report may quote the very serial that was malformed.
"""

from collections import Counter
from collections.abc import Iterable

from xpass._wire.header import read_header, write_header
from xpass._wire.markup import XMLNS, attribute, attributes, branch, leaf, listing
from xpass._wire.names import CREATED_AT, Spelling
from xpass._wire.nodes import Node
from xpass._wire.values import boolean, integer, matching, moment, one_of
from xpass.records import (
    ComplaintReply,
    Decision,
    Fault,
    OrderReply,
    Product,
    RejectedDocument,
    ReplyType,
)
from xpass.records._identifiers import ALPHABET, MAX_APPLICATIONS

_MOST_FAULTS = 200  # for one document; the schema sets no limit

_order_number = matching(f"[{ALPHABET}]{{8}}")
_case_number = matching(f"R?[{ALPHABET}]{{8}}")
_processing_number = matching("[0-9]{1,16}")
_serial = matching(".{1,10}")


def write_order_reply(reply: OrderReply, spelling: Spelling) -> str:
    """Return a confirmation or delivery notice as markup."""
    block = branch(
        "infoblock",
        leaf(spelling.order_reply, reply.dated),
        leaf("bestellnummer", reply.order_number),
        leaf("bearbeitungsnummer", reply.processing_number),
        leaf("produktart", reply.product),
        leaf("bestellung.fehlertext", reply.error_text),
        leaf("status", reply.status_text),
        leaf("externerschluessel", reply.external_key),
        leaf("lieferschein", reply.delivery_note),
        leaf("anzahldokumente", reply.document_count),
        leaf("anzahltestdokumente", reply.specimen_count),
        leaf("anzahlfehlerdokumente", reply.rejected_count),
        leaf("anzahlnachlieferungsdokumente", reply.deferred_count),
        listing("fehlerdokumente", map(_write_rejected, reply.rejected)),
        _write_serials("nachlieferungsdokument", reply.deferred),
        _write_serials("dokument", reply.shipped),
        attributes=attributes(
            typ=reply.type, fehlerbestellung=reply.failed, status=reply.status, nr=reply.sequence
        ),
    )
    header = write_header(reply.header, spelling, reply=True)
    return branch("bestellung.information", header, block, attributes=XMLNS)


def _write_rejected(document: RejectedDocument) -> str:
    faults = (
        branch("fehler", leaf("fehlernummer", fault.number), leaf("fehlertext", fault.text))
        for fault in document.faults
    )
    return branch("fehlerdokument", leaf("seriennummer", document.serial), *faults)


def _write_serials(name: str, serials: Iterable[str]) -> str:
    return listing(f"{name}e", (branch(name, leaf("seriennummer", serial)) for serial in serials))


def write_complaint_reply(reply: ComplaintReply, spelling: Spelling) -> str:
    """Return the answer to a complaint as markup."""
    decisions = (
        branch(
            "inforeklamation",
            leaf("seriennummer", decision.serial),
            leaf("produktart", decision.product),
            leaf("status", decision.status),
            leaf("beschreibung", decision.description),
        )
        for decision in reply.decisions
    )
    return branch(
        "reklamation.information",
        write_header(reply.header, spelling, reply=True),
        leaf("vorgangsnummer", reply.case_number),
        leaf("externerschluessel", reply.external_key),
        *decisions,
        leaf("fehlertext", reply.error_text),
        attributes=XMLNS + attribute("status", reply.status),
    )


def read_order_reply(root: Node) -> OrderReply:
    """Read a confirmation or delivery notice."""
    block = root.one("infoblock")
    reply = OrderReply(
        header=read_header(root, reply=True),
        type=block.get("@typ", one_of(ReplyType)),
        failed=block.find("@fehlerbestellung", boolean) or False,
        status=block.find("@status", integer),
        sequence=block.find("@nr", integer),
        dated=block.get(CREATED_AT, moment),
        order_number=block.get("bestellnummer", _order_number),
        processing_number=block.get("bearbeitungsnummer", _processing_number),
        product=block.get("produktart", one_of(Product)),
        error_text=block.find("bestellung.fehlertext", str),
        status_text=block.get("status", str),
        external_key=block.find("externerschluessel", str) or None,
        delivery_note=block.find("lieferschein", str) or None,
        document_count=block.get("anzahldokumente", _count),
        specimen_count=block.get("anzahltestdokumente", _count),
        rejected_count=block.get("anzahlfehlerdokumente", _count),
        deferred_count=block.get("anzahlnachlieferungsdokumente", _count),
        rejected=tuple(map(_read_rejected, _listed(block, "fehlerdokument"))),
        deferred=_read_serials(block, "nachlieferungsdokument"),
        shipped=_read_serials(block, "dokument"),
    )
    _compare_counts(block, reply)
    _report_repeats(block, (*(d.serial for d in reply.rejected), *reply.deferred, *reply.shipped))
    return reply


def _listed(block: Node, name: str) -> list[Node]:
    listing = block.maybe(f"{name}e")
    return listing.many(name, most=MAX_APPLICATIONS) if listing else []


def _read_serials(block: Node, name: str) -> tuple[str, ...]:
    return tuple(node.get("seriennummer", _serial) for node in _listed(block, name))


def _read_rejected(document: Node) -> RejectedDocument:
    faults = tuple(
        Fault(number=fault.get("fehlernummer", integer), text=fault.get("fehlertext", str))
        for fault in document.some("fehler", most=_MOST_FAULTS)
    )
    return RejectedDocument(serial=document.get("seriennummer", _serial), faults=faults)


def _count(text: str) -> int:
    count = integer(text)
    if not 0 <= count <= MAX_APPLICATIONS:
        raise ValueError
    return count


def _compare_counts(block: Node, reply: OrderReply) -> None:
    for name, stated, found in (
        ("anzahlfehlerdokumente", reply.rejected_count, len(reply.rejected)),
        ("anzahlnachlieferungsdokumente", reply.deferred_count, len(reply.deferred)),
    ):
        if stated != found and (found or not reply.failed):  # a failed order need not list any
            block.warn("wire.count", name, stated=stated, found=found)


def _report_repeats(node: Node, serials: Iterable[str]) -> None:
    for serial, times in Counter(serials).items():
        if times > 1:
            node.warn("wire.repeated-serial", serial=serial)


def read_complaint_reply(root: Node) -> ComplaintReply:
    """Read the answer to a complaint."""
    reply = ComplaintReply(
        header=read_header(root, reply=True),
        status=root.find("@status", integer),
        case_number=root.get("vorgangsnummer", _case_number),
        external_key=root.find("externerschluessel", str) or None,
        decisions=tuple(map(_read_decision, root.many("inforeklamation"))),
        error_text=root.find("fehlertext", str),
    )
    if bool(reply.decisions) == (reply.error_text is not None):
        raise root.error("wire.either", names=("inforeklamation", "fehlertext"))
    _report_repeats(root, (decision.serial for decision in reply.decisions))
    return reply


def _read_decision(decision: Node) -> Decision:
    return Decision(
        serial=decision.get("seriennummer", _serial),
        product=decision.get("produktart", one_of(Product)),
        status=decision.get("status", integer),
        description=decision.get("beschreibung", str),
    )
