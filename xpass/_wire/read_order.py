"""Reads ``bestellung.auftrag`` (tables 5 to 9): ours, or another program's, a draft too."""

from typing import Any, Literal

from xpass._wire.header import read_header
from xpass._wire.names import FILE_NUMBER_LINE, IMAGES, VALID_UNTIL
from xpass._wire.nodes import Node
from xpass._wire.quality import read_xinfos
from xpass._wire.values import binary, boolean, day, integer, matching, moment, one_of, token
from xpass.records import (
    Application,
    Image,
    ImageFormat,
    Order,
    Packaging,
    Product,
    Reason,
    Remark,
    Sex,
    SystemInfo,
)
from xpass.records._columns import COLUMNS
from xpass.records._identifiers import MAX_APPLICATIONS

_Fields = dict[str, Any]

_PACKAGING_NAMES = {
    "Einweg": Packaging.DISPOSABLE,
    "Einweg Jiffy-Tasche": Packaging.PADDED_BAG,
    "Einweg Karton": Packaging.CARTON,
    "Einweg Karton Grossmenge": Packaging.BULK_CARTON,
}
_FAMILIES = ("bestelldaten.reisepass", "bestelldaten.reiseausweis")
_birth_date = matching("([0-9]{4}|XXXX)-([0-9]{2}|XX)-([0-9]{2}|XX)")
_image_type = matching("|".join(IMAGES))


def read_order(root: Node) -> Order:
    """Read an order. Its applications keep the order in which they stand."""
    family, content = root.one("bestelldaten").either(*_FAMILIES)
    block = content.one("bestellblock")
    product = block.get("produktart", one_of(Product))
    if family != _FAMILIES[product.travel_document]:
        raise content.error("wire.wrong-family", product=product)
    applications = content.numbered("antragsdaten", most=MAX_APPLICATIONS)
    if (stated := block.get("anzahl", integer)) != len(applications):
        block.warn("wire.count", "anzahl", stated=stated, found=len(applications))
    slip, slip_location = _file(block.one("bestellschein"))
    return Order(
        header=read_header(root),
        authority=block.get("behoerdenkennung", token),
        product=product,
        number=block.get("bestellnummer", token),
        ordered_at=block.get("bestellzeitpunkt", moment),
        slip=slip,
        slip_location=slip_location,
        packaging=block.find("ausgangsverpackung", _packaging),
        external_key=block.find("externerschluessel", str),
        express=block.find("@expresskennzeichen", boolean) or False,
        replacement=block.find("@reklamationskennzeichen", boolean) or False,
        applications=tuple(_application(node, product) for node in applications),
    )


def _application(node: Node, product: Product) -> Application:
    entries, xinfos = node.maybe("optionaleeintragungen"), node.maybe("xinfos")
    return Application(
        product=product,
        quality=read_xinfos(xinfos) if xinfos else (),
        **_document(node.one("persodokument")),
        **_person(node.one("natuerlicheperson")),
        **(_entries(entries) if entries else {}),
        **_images(node),
    )


def _document(document: Node) -> _Fields:
    fields: _Fields = {
        "applied_on": document.get("antragsdatum", day),
        "valid_until": document.find(VALID_UNTIL, day),
        "serial": document.get("seriennummer", token),
        "specimen": document.find("testantrag", boolean) or False,
    }
    if system := document.maybe("hardsoftwareinfo"):
        fields["system"] = SystemInfo(
            software=system.get("software", str),
            hardware=system.get("hardware", str),
            version=system.find("@version", str),
        )
    if complaint := document.maybe("reklamation"):
        fields["reason"] = complaint.get("klasse", one_of(Reason))
        fields["contact"] = complaint.find("information", str)
        fields["replaces"] = complaint.get("seriennummer.reklamiert", token)
    return fields


def _person(person: Node) -> _Fields:
    names, birth, features = person.one("namen"), person.one("geburt"), person.one("merkmale")
    service = _by_line(person.many("dienstinfo"))
    file_number = service.pop(FILE_NUMBER_LINE, None)
    return {
        "title": names.find("titel", str),
        "family_name": _lines(names.some("familienname")),
        "birth_name": _lines(names.many("geburtsname")),
        "given_names": _lines(names.some("vorname")),
        "artist_name": names.find("kuenstlerordensname", str),
        "birthplace": _lines(birth.some("geburtsort")),
        "birth_date": birth.get("geburtsdatum", _birth_date),
        "height": features.get("groesse", _height),
        "eye_colour": features.get("augenfarbe", str),
        "sex": features.get("geschlecht", one_of(Sex)),
        "residence": _lines(person.many("wohnort")),
        "service_info": _in_order(service),
        "file_number": file_number and file_number.value(str),
        "nationality": person.find("nationalitaet", token),
    }


def _entries(entries: Node) -> _Fields:
    return {
        "countries": tuple(node.value(token) for node in entries.many("land")),
        "valid_everywhere": entries.find("gueltigfueralle", boolean) or False,
        "excluded_countries": tuple(node.value(token) for node in entries.many("land_ausnahme")),
        "evidence": _lines(entries.many("unterlagen")),
        "remarks": tuple(node.value(one_of(Remark)) for node in entries.many("optionaltext")),
    }


def _images(application: Node) -> _Fields:
    images: _Fields = {}
    for node in application.many("bild"):
        kind = node.get("typkennzeichen", _image_type)
        field = COLUMNS[IMAGES[kind]]
        if field in images:
            raise node.error("wire.twice", value=kind)
        data, location = _file(node.one("inhalt"))
        images[field] = Image(
            data=data,
            location=location,
            format=node.get("format", one_of(ImageFormat)),
            description=node.find("beschreibung", str),
        )
    return images


def _file(node: Node) -> tuple[bytes, str | None]:
    name, content = node.either("inline", "referenz")
    return (content.value(binary), None) if name == "inline" else (b"", content.value(token))


def _lines(nodes: list[Node]) -> tuple[str, ...]:
    return _in_order(_by_line(nodes))


def _by_line(nodes: list[Node]) -> dict[int, Node]:
    lines: dict[int, Node] = {}
    for position, node in enumerate(nodes, 1):
        stated = node.find("@zeile", integer)
        number = position if stated is None else stated
        if lines.setdefault(number, node) is not node:
            raise node.error("wire.twice", "@zeile", value=number)
    return lines


def _in_order(lines: dict[int, Node]) -> tuple[str, ...]:
    ordered = sorted(lines)
    for expected, number in enumerate(ordered, 1):
        if number != expected:
            lines[number].warn("wire.numbering", "@zeile", stated=number, expected=expected)
    return tuple(lines[number].value(str) for number in ordered)


def _height(text: str) -> int | Literal["---"]:
    return "---" if token(text) == "---" else integer(text)


def _packaging(text: str) -> Packaging:
    return Packaging(_PACKAGING_NAMES.get(token(text), token(text)))
