"""The header that opens every message, and the routing label that travels beside one."""

from xpass._report import InputError, finding
from xpass._wire.markup import XMLNS, attribute, attributes, branch, leaf
from xpass._wire.names import CREATED_AT, Spelling
from xpass._wire.nodes import Document, Node
from xpass._wire.schema import Schema, own_schema
from xpass._wire.values import integer, moment, one_of, token
from xpass.records import Complaint, Header, Order, Product, RoutingLabel

_ROOT = "verfahrenskennzeichen"


def write_header(header: Header, spelling: Spelling, *, reply: bool = False) -> str:
    """Return the header of a message to the producer, or of a ``reply``."""
    office = attributes(kgs=header.municipality, aussenstelle=header.branch)
    return branch(
        "nachrichtenkopf",
        leaf(spelling.producer_header if reply else spelling.authority_header, header.created_at),
        leaf("anwenderkennung", header.user),
        leaf("absender", header.sender, "" if reply else office),
        leaf("empfaenger", header.recipient, office if reply else ""),
        attributes=attributes(
            anwendung=header.software, version=header.software_version, kommentar=header.comment
        ),
    )


def read_header(root: Node, *, reply: bool = False) -> Header:
    """Read the header of a message to the producer, or of a ``reply``."""
    header = root.one("nachrichtenkopf")
    sender, recipient = header.one("absender"), header.one("empfaenger")
    office = recipient if reply else sender
    return Header(
        created_at=header.get(CREATED_AT, moment),
        user=header.find("anwenderkennung", str),
        sender=sender.value(token),
        recipient=recipient.value(token),
        municipality=office.find("@kgs", token),
        branch=office.find("@aussenstelle", str),
        software=header.find("@anwendung", str),
        software_version=header.find("@version", str),
        comment=header.find("@kommentar", str),
    )


def label_for(message: Order | Complaint) -> RoutingLabel:
    """Return the label of a message. Only an order is express, and only an order has a key."""
    if isinstance(message, Order):
        number, key, express = message.number, message.external_key, message.product.express
    else:
        number, key, express = f"R{message.order_number}", None, False
    return RoutingLabel(
        authority=message.authority,
        case_number=number,
        product=message.product,
        created_at=message.header.created_at,
        priority="E" if express else None,
        external_key=key,
    )


def write_label(label: RoutingLabel, schema: Schema | None = None) -> bytes:
    """Return a label as a schema-valid document of its own."""
    schema = schema or own_schema()
    written = branch(
        _ROOT,
        leaf("behoerdenkennung", label.authority),
        leaf("vorgangsnummer", label.case_number),
        leaf("prioritaet", label.priority),
        leaf("produktart", label.product),
        leaf(schema.spelling.label, label.created_at),
        leaf("status", label.status),
        leaf("lfdnr", label.sequence),
        leaf("externerschluessel", label.external_key),
        attributes=XMLNS + attribute("version", label.version),
    ).encode()
    schema.require_valid(written)
    return written


def read_label(data: bytes) -> RoutingLabel:
    """Read a label, with or without the namespace."""
    document = Document(data, bare=True)
    if document.name != _ROOT:
        raise InputError(finding("wire.wrong-root", found=document.name, expected=_ROOT))
    root = document.root
    label = RoutingLabel(
        authority=root.get("behoerdenkennung", token),
        case_number=root.get("vorgangsnummer", token),
        priority=root.find("prioritaet", token),
        product=root.get("produktart", one_of(Product)),
        created_at=root.get(CREATED_AT, moment),
        status=root.find("status", integer),
        sequence=root.find("lfdnr", integer),
        external_key=root.find("externerschluessel", str),
        version=root.find("@version", str),
    )
    document.require_all_read()
    return label
