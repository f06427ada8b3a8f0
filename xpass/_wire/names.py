"""The namespace, and the element names that the printed specification leaves in doubt."""

from dataclasses import dataclass

NAMESPACE = "http://xpass.bsi.bund.de/2006/03/xpass"
XSI = "http://www.w3.org/2001/XMLSchema-instance"

CREATED_AT = "erstellungszeitpunkt"
VALID_UNTIL = "abweichenderegelgueltigkeit"

OTHER_SPELLINGS = {
    "erstellungzeitpunkt": CREATED_AT,
    "abweichenderegeltgueltigkeit": VALID_UNTIL,
    "externerschluesel": "externerschluessel",
    "familiename": "familienname",
}
"""What else the specification prints, and is therefore read, to the name that is meant."""

IMAGES = {
    "PH-FF": "lichtbild",
    "SIG": "unterschrift",
    "FP-1": "fingerabdruck_links",
    "FP-2": "fingerabdruck_rechts",
}
"""``typkennzeichen`` to column, in the order in which images are written."""

FILE_NUMBER_LINE = 6
"""The line of ``dienstinfo`` that holds the Passaktennummer (table 6)."""

_COLUMNS = {
    VALID_UNTIL: "gueltig_bis",
    "klasse": "grund",
    "seriennummer.reklamiert": "reklamiert",
}


@dataclass(frozen=True, kw_only=True)
class Spelling:
    """How one set of schemas spells the two doubtful names, in each place where they occur."""

    authority_header: str
    producer_header: str
    order_reply: str
    label: str
    valid_until: str


def column_of(element: str) -> str:
    """Return the name by which a user knows an element: its column, where that differs."""
    name = OTHER_SPELLINGS.get(element, element)
    return _COLUMNS.get(name, name)
