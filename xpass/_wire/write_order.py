"""Writes ``bestellung.auftrag`` (tables 5 to 9) as a skeleton, with its files kept apart."""

from xpass._report import InputError, Phrase
from xpass._wire.header import write_header
from xpass._wire.markup import XMLNS, attribute, attributes, branch, leaf, listing, unwritable
from xpass._wire.names import FILE_NUMBER_LINE, IMAGES, Spelling
from xpass._wire.quality import write_xinfos
from xpass.records import Application, Image, Order
from xpass.records._application import lines_of
from xpass.records._columns import COLUMNS, columns_not_on

EMPTY_FILE = "<inline></inline>"
"""Stands for one file in the skeleton. No value can look like it, since ``<`` is escaped."""


def write_order(order: Order, spelling: Spelling) -> tuple[str, list[bytes]]:
    """Return the order without the bytes of its files, and those files in document order."""
    files: list[bytes] = []
    header = write_header(order.header, spelling)
    parts = [_order_block(order, files)]
    if not order.applications:
        raise unwritable("wire.required", "antragsdaten")
    for number, application in enumerate(order.applications, 1):
        try:
            if application.product is not order.product:
                raise unwritable("wire.other-product", "produktart", product=order.product)
            parts.append(_application(number, application, spelling, files))
        except InputError as error:
            [found] = error.report
            place = Phrase("wire.in-application", number=number)
            raise InputError(found.replace(values=found.values | {"place": place})) from None
    family = "reiseausweis" if order.product.travel_document else "reisepass"
    content = branch("bestelldaten", branch(f"bestelldaten.{family}", *parts))
    return branch("bestellung.auftrag", header, content, attributes=XMLNS), files


def _order_block(order: Order, files: list[bytes]) -> str:
    return branch(
        "bestellblock",
        leaf("behoerdenkennung", order.authority),
        leaf("produktart", order.product),
        leaf("bestellnummer", order.number),
        leaf("bestellzeitpunkt", order.ordered_at),
        branch("bestellschein", _file("bestellschein", order.slip, order.slip_location, files)),
        leaf("ausgangsverpackung", order.packaging),
        leaf("anzahl", len(order.applications)),
        leaf("externerschluessel", order.external_key),
        attributes=attributes(
            expresskennzeichen=order.express, reklamationskennzeichen=order.replacement or None
        ),
    )


def _application(
    number: int, application: Application, spelling: Spelling, files: list[bytes]
) -> str:
    travel_document = application.product.travel_document
    for column in columns_not_on(application.product):
        if getattr(application, COLUMNS[column]):
            raise unwritable("wire.not-on-product", column, product=application.product)
    return branch(
        "antragsdaten",
        _document(application, spelling),
        _person(application),
        _entries(application) if travel_document else "",
        *[
            _image(kind, image, files)
            for kind, column in IMAGES.items()
            if (image := getattr(application, COLUMNS[column])) is not None
        ],
        write_xinfos(application.quality),
        attributes=attribute("nr", number),
    )


def _document(application: Application, spelling: Spelling) -> str:
    system = ""
    if info := application.system:
        parts = leaf("software", info.software), leaf("hardware", info.hardware)
        system = branch("hardsoftwareinfo", *parts, attributes=attribute("version", info.version))
    return branch(
        "persodokument",
        leaf("antragsdatum", application.applied_on),
        leaf(spelling.valid_until, application.valid_until),
        leaf("seriennummer", _required("seriennummer", application.serial)),
        system,
        leaf("testantrag", application.specimen or None),
        _replacement(application),
    )


def _replacement(application: Application) -> str:
    """Write why a document is replaced. ``whereabouts`` and ``comment`` go in the complaint."""
    if (application.replaces, application.reason, application.contact) == (None, None, None):
        return ""
    return branch(
        "reklamation",
        leaf("klasse", _required("grund", application.reason)),
        leaf("information", application.contact),
        leaf("seriennummer.reklamiert", _required("reklamiert", application.replaces)),
    )


def _person(application: Application) -> str:
    height = application.height
    names = branch(
        "namen",
        _printed("titel", application.title or None),
        _required("familienname", _lines("familienname", application.family_name)),
        _lines("geburtsname", application.birth_name),
        _required("vorname", _lines("vorname", application.given_names)),
        _printed("kuenstlerordensname", application.artist_name or None),
    )
    birth = branch(
        "geburt",
        _required("geburtsort", _lines("geburtsort", application.birthplace)),
        leaf("geburtsdatum", application.birth_date),
    )
    features = branch(
        "merkmale",
        leaf("groesse", f"{height:03d}" if isinstance(height, int) else height),
        _printed("augenfarbe", _required("augenfarbe", application.eye_colour)),
        leaf("geschlecht", application.sex),
    )
    place = _required("wohnort", _lines("wohnort", application.residence) + _service(application))
    if application.product.travel_document:
        _required("nationalitaet", application.nationality)
    nationality = leaf("nationalitaet", application.nationality)
    return branch("natuerlicheperson", names, birth, features, place, nationality)


def _service(application: Application) -> str:
    if len(lines_of(application.service_info)) >= FILE_NUMBER_LINE:
        raise unwritable("wire.service-lines", "dienstinfo", limit=FILE_NUMBER_LINE - 1)
    last = _printed("dienstinfo", application.file_number or None, f' zeile="{FILE_NUMBER_LINE}"')
    return _lines("dienstinfo", application.service_info) + last


def _entries(application: Application) -> str:
    return listing(
        "optionaleeintragungen",
        (
            *(leaf("land", country) for country in application.countries),
            leaf("gueltigfueralle", application.valid_everywhere or None),
            *(leaf("land_ausnahme", country) for country in application.excluded_countries),
            _lines("unterlagen", application.evidence),
            *(leaf("optionaltext", remark) for remark in application.remarks),
        ),
    )


def _image(kind: str, image: Image, files: list[bytes]) -> str:
    content = _file(IMAGES[kind], image.data, image.location, files)
    if image.format is None:
        raise unwritable("wire.no-format", IMAGES[kind])
    return (
        f"<bild><typkennzeichen>{kind}</typkennzeichen>{leaf('format', image.format)}"
        f"<inhalt>{content}</inhalt>{leaf('beschreibung', image.description)}</bild>"
    )


def _file(field: str, data: bytes, location: str | None, files: list[bytes]) -> str:
    if location is not None:
        raise unwritable("wire.draft", field)
    if not data:
        raise unwritable("wire.required", field)
    files.append(data)
    return EMPTY_FILE


def _lines(name: str, text: str | tuple[str, ...]) -> str:
    numbered = enumerate(lines_of(text), 1)
    return "".join([_printed(name, line, f' zeile="{number}"') for number, line in numbered])


def _printed(name: str, line: str | None, attributes: str = "") -> str:
    """Write one printed line. The character set has the line feed, but ``zeile`` makes lines."""
    if line and "\n" in line:
        raise unwritable("wire.illegal-character", name, character="U+000A")
    return leaf(name, line, attributes)


def _required(field: str, value: str | None) -> str:
    if not value:
        raise unwritable("wire.required", field)
    return value
