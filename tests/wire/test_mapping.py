"""The writer, the reader and the records against the schema files."""

import re

import pytest
from lxml import etree

from tests.wire.helpers import LABEL, MESSAGES, NS, PASSPORTS, edited, order
from xpass import records
from xpass._parser import schema_folder
from xpass._rules import LA8PASSPORT
from xpass._wire import read_label, read_message, write_label, write_message

XS = "{http://www.w3.org/2001/XMLSchema}"
FILES = [etree.parse(path).getroot() for path in sorted(schema_folder().glob("xpass*.xsd"))]
TYPES = {f"xpass:{t.get('name')}": t for file in FILES for t in file if t.get("name")}


def declared(definition, path):
    for part in definition.iter(f"{XS}element", f"{XS}attribute", f"{XS}extension"):
        step = {f"{XS}element": "/", f"{XS}attribute": "/@"}.get(part.tag)
        below = path + step + part.get("name") if step else path
        if step:
            yield below
        if (inner := TYPES.get(part.get("type") or part.get("base"))) is not None:
            yield from declared(inner, below)


def written(element, path):
    path += "/" + etree.QName(element).localname
    yield path
    yield from (f"{path}/@{name}" for name in element.attrib if not name.endswith("}nil"))
    for child in element:
        yield from written(child, path)


def test_every_element_and_attribute_is_written_except_the_pointers_of_a_draft():
    documents = [*map(write_message, MESSAGES), write_label(LABEL)]
    ours = {path for data in documents for path in written(etree.fromstring(data), "")}
    theirs = set(declared(FILES[0], ""))
    assert ours == {path for path in theirs if not path.endswith("/referenz")}


@pytest.mark.parametrize("message", MESSAGES, ids=lambda message: type(message).__name__)
def test_all_that_is_written_is_read_back(message):
    reading = read_message(write_message(message))
    assert (reading.message, reading.findings) == (message, ())


def test_the_label_is_read_back():
    assert read_label(write_label(LABEL)) == LABEL


def test_the_pointers_of_a_draft_are_read():
    draft = edited(
        write_message(PASSPORTS),
        ("<inline>c2xpcA==</inline>", "<referenz>slip.txt</referenz>"),
        ("<inline>cGhvdG8=</inline>", "<referenz> photo.jp2 </referenz>"),
    )
    read = read_message(draft).message
    photo = read.applications[0].photo
    assert (read.slip, read.slip_location) == (b"", "slip.txt")
    assert (photo.data, photo.location) == (b"", "photo.jp2")


def test_every_field_of_an_application_is_sent_or_known_to_stay_behind():
    applications = [one for message in MESSAGES[:2] for one in message.applications]
    sent = {name for one in applications for name in one.model_dump(exclude_defaults=True)}
    assert set(records.Application.model_fields) - sent == {
        "reference",
        "whereabouts",
        "comment",
        "branch",
    }


@pytest.mark.parametrize(
    ("codes", "name"),
    [
        (records.Product, "Produktart"),
        (records.Sex, "Geschlecht"),
        (records.ImageFormat, "Bildformat"),
        (records.Reason, "Reklamation.Klasse"),
        (records.Whereabouts, "Verbleib"),
        (records.ReplyType, "Informationstyp"),
    ],
)
def test_code_lists_agree_with_the_schema(codes, name):
    listed = TYPES[f"xpass:type.{name}"].iter(f"{XS}enumeration")
    assert {value.get("value") for value in listed} == set(codes)


def test_the_schema_and_the_rules_admit_the_same_406_characters():
    pattern = next(TYPES["xpass:type.LA8Passport"].iter(f"{XS}pattern")).get("value")
    admitted = set(re.findall(pattern.removesuffix("*"), "".join(map(chr, range(0x3000)))))
    assert len(admitted) == 406
    assert admitted == LA8PASSPORT | {"\n"}


def test_a_small_order_byte_for_byte():
    expected = f"""
        <bestellung.auftrag xmlns="{NS}">
          <nachrichtenkopf>
            <erstellungszeitpunkt>2024-05-06T12:00:00+00:00</erstellungszeitpunkt>
            <absender>0815</absender><empfaenger>BDR</empfaenger>
          </nachrichtenkopf>
          <bestelldaten><bestelldaten.reisepass>
            <bestellblock expresskennzeichen="false">
              <behoerdenkennung>0815</behoerdenkennung><produktart>314</produktart>
              <bestellnummer>08150014</bestellnummer>
              <bestellzeitpunkt>2024-05-06T12:00:00+00:00</bestellzeitpunkt>
              <bestellschein><inline>c2xpcA==</inline></bestellschein><anzahl>1</anzahl>
            </bestellblock>
            <antragsdaten nr="1">
              <persodokument>
                <antragsdatum>2024-05-02</antragsdatum><seriennummer>0815000014</seriennummer>
              </persodokument>
              <natuerlicheperson>
                <namen>
                  <familienname zeile="1">Fabelová</familienname><vorname zeile="1">Zoë</vorname>
                </namen>
                <geburt>
                  <geburtsort zeile="1">Au</geburtsort><geburtsdatum>1990-07-XX</geburtsdatum>
                </geburt>
                <merkmale>
                  <groesse>095</groesse><augenfarbe>GRÜN</augenfarbe><geschlecht>F</geschlecht>
                </merkmale>
                <wohnort zeile="1">Musterstadt</wohnort>
              </natuerlicheperson>
            </antragsdaten>
          </bestelldaten.reisepass></bestelldaten>
        </bestellung.auftrag>"""
    assert write_message(order()).decode() == "".join(map(str.strip, expected.splitlines()))
    assert read_message(expected.encode()).message == order()


def test_each_value_lands_in_its_own_element():
    root = etree.fromstring(write_message(PASSPORTS))
    expected = {
        "//x:bild[x:typkennzeichen='FP-1']//x:inline": "bGVmdA==",
        "//x:bild[x:typkennzeichen='FP-2']//x:inline": "cmlnaHQ=",
        "//x:dienstinfo[@zeile=6]": "PA 7",
        "//x:absender/@kgs": "01234567",
        "//x:hardsoftwareinfo/x:hardware": "PC",
        "//x:hst/@sw": "Snap",
        "//x:hstinfo/x:hw/x:name": "Scanner",
        "concat(//x:qs/@m, //x:qs/@M, //x:qs/@t, //x:qs/@T, //x:qs[2]/@m)": "0918u",
    }
    assert {p: root.xpath(f"string({p})", namespaces={"x": NS}) for p in expected} == expected
