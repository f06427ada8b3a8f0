"""``nachrichtenkopf`` (tables 1 and 2). Its authority is the sender one way, the recipient back."""

from xpass._wire.markup import attributes, branch, leaf
from xpass._wire.names import CREATED_AT, Spelling
from xpass._wire.nodes import Node
from xpass._wire.values import moment, token
from xpass.records import Header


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
