"""``reklamation.reklamation`` (table 11)."""

from xpass._wire.header import read_header, write_header
from xpass._wire.markup import XMLNS, attribute, branch, leaf
from xpass._wire.names import Spelling
from xpass._wire.nodes import Node
from xpass._wire.values import one_of, token
from xpass.records import Complaint, FaultyDocument, Product, Reason, Whereabouts
from xpass.records._identifiers import MAX_APPLICATIONS


def write_complaint(complaint: Complaint, spelling: Spelling) -> str:
    """Return a complaint as markup."""
    return branch(
        "reklamation.reklamation",
        write_header(complaint.header, spelling),
        branch(
            "bestellblock",
            leaf("behoerdenkennung", complaint.authority),
            leaf("produktart", complaint.product),
            leaf("bestellnummer", complaint.order_number),
        ),
        *(_write_document(*numbered) for numbered in enumerate(complaint.documents, 1)),
        attributes=XMLNS,
    )


def _write_document(number: int, document: FaultyDocument) -> str:
    return branch(
        "dokument",
        leaf("seriennummer", document.serial),
        leaf("produktart", document.product),
        leaf("grund", document.reason),
        leaf("verbleib", document.whereabouts),
        leaf("seriennummer.ersatz", document.replacement_serial),
        leaf("kommentar", document.comment),
        attributes=attribute("nr", number),
    )


def read_complaint(root: Node) -> Complaint:
    """Read a complaint."""
    block = root.one("bestellblock")
    return Complaint(
        header=read_header(root),
        authority=block.get("behoerdenkennung", token),
        product=block.get("produktart", one_of(Product)),
        order_number=block.get("bestellnummer", token),
        documents=tuple(map(_read_document, root.numbered("dokument", most=MAX_APPLICATIONS))),
    )


def _read_document(document: Node) -> FaultyDocument:
    return FaultyDocument(
        serial=document.get("seriennummer", token),
        product=document.get("produktart", one_of(Product)),
        reason=document.get("grund", one_of(Reason)),
        whereabouts=document.get("verbleib", one_of(Whereabouts)),
        replacement_serial=document.find("seriennummer.ersatz", token),
        comment=document.find("kommentar", str),
    )
