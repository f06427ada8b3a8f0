"""An office that has the producer's own schema files."""

import shutil
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.wire.helpers import LABEL, NOTICE, PASSPORTS, application, edited, order, refusal
from xpass._parser import schema_folder
from xpass._wire import Schema, read_message, write_label, write_message

USUAL, OTHER = "erstellungszeitpunkt", "erstellungzeitpunkt"


@pytest.fixture
def folder(tmp_path):
    """Our files as the producer's would be: with no element for the label."""
    folder = tmp_path / "Schemas für 2.1.5"
    folder.mkdir()
    for path in schema_folder().glob("xpass*.xsd"):
        shutil.copy(path, folder)
    label = '<xs:element name="verfahrenskennzeichen" type="xpass:type.Verfahrenskennzeichen"/>'
    edit(folder / "xpass.xsd", label, "")
    return folder


def edit(path, old, new):
    path.write_bytes(edited(path.read_bytes(), (old, new)))


def include(folder, location):
    edit(
        folder / "xpass.xsd", "<xs:include", f'<xs:include schemaLocation="{location}"/><xs:include'
    )


def test_each_place_takes_its_own_spelling(folder):
    edit(folder / "xpass_headers.xsd", USUAL, OTHER)
    edit(folder / "xpass_replies.xsd", USUAL, OTHER)
    edit(folder / "xpass_order.xsd", "regelgueltigkeit", "regeltgueltigkeit")
    schema = Schema(folder)
    written = write_message(PASSPORTS, schema)
    assert f"<nachrichtenkopf><{OTHER}>".encode() in write_message(order(), schema)
    assert b"<abweichenderegeltgueltigkeit>" in written
    assert read_message(written).message == PASSPORTS
    reply = write_message(NOTICE, schema).decode()
    assert reply.index(USUAL) < reply.index("<infoblock") < reply.index(OTHER)
    assert USUAL.encode() in write_label(LABEL, schema)


def test_the_spelling_is_found_under_other_type_names(folder):
    for path in folder.iterdir():
        text = path.read_text().replace(USUAL, OTHER).replace("Nachrichtenkopf.b2h", "Kopf")
        path.write_text(text)
    assert OTHER.encode() in write_message(order(), Schema(folder))


def test_a_schema_without_the_optional_element_refuses_it(folder):
    edit(folder / "xpass_order.xsd", "abweichenderegelgueltigkeit", "ablauf")
    assert refusal(write_message, PASSPORTS, Schema(folder)).field == "gueltig_bis"


def test_its_limits_hold(folder):
    edit(folder / "xpass_values.xsd", '<xs:maxLength value="59"/>', '<xs:maxLength value="5"/>')
    assert refusal(write_message, order(), Schema(folder)).field == "familienname"


def test_file_names_in_capitals_subfolders_and_circles(folder):
    (folder / "sub folder").mkdir()
    (folder / "xpass_quality.xsd").rename(folder / "sub folder" / "xpass_quality.xsd")
    edit(folder / "xpass_order.xsd", "xpass_quality.xsd", "sub%20folder/xpass_quality.xsd")
    edit(folder / "xpass_person.xsd", "xpass_values.xsd", "./xpass.xsd")
    (folder / "xpass.xsd").rename(folder / "XPASS.XSD")
    assert write_message(PASSPORTS, Schema(folder)) == write_message(PASSPORTS)


@pytest.mark.parametrize("way", ["relative", "absolute", "uri", "link", "missing"])
def test_nothing_outside_the_folder_is_read(folder, way):
    outside = folder.parent / "outside.xsd"
    outside.write_text('<schema xmlns="http://www.w3.org/2001/XMLSchema"/>')
    if way == "link":
        (folder / "link.xsd").symlink_to(outside)
    locations = {"relative": "../outside.xsd", "absolute": outside, "uri": outside.as_uri()}
    include(folder, locations.get(way, f"{way}.xsd"))
    assert refusal(Schema, folder).code == "wire.schema-file"


def test_unusable_folders(folder):
    assert refusal(Schema, folder / "nowhere").code == "wire.schema-file"
    edit(folder / "xpass_order.xsd", "xpass:type.Bildtyp", "xpass:type.Unknown")
    assert refusal(Schema, folder).code == "wire.schema-broken"
    edit(folder / "xpass_order.xsd", "<xs:schema", "<!DOCTYPE a><xs:schema")
    assert refusal(Schema, folder).code == "xml.doctype"
    edit(folder / "xpass_headers.xsd", "xs:include", "xs:redefine")
    assert refusal(Schema, folder).code == "wire.schema-construct"
    edit(folder / "xpass_headers.xsd", "xs:redefine", "xs:include")
    for number in range(100):
        (folder / f"{number}.xsd").touch()
        include(folder, f"{number}.xsd")
    assert refusal(Schema, folder).code == "wire.schema-too-many"


def test_each_file_keeps_its_own_prefixes_and_form(folder):
    quality = folder / "xpass_quality.xsd"
    text = quality.read_text().replace("xmlns:xpass", "xmlns").replace("xpass:", "")
    quality.write_text(text.replace("xmlns:xs", "xmlns:xsd").replace("xs:", "xsd:"))
    assert write_message(PASSPORTS, Schema(folder)) == write_message(PASSPORTS)
    edit(quality, 'elementFormDefault="qualified"', "")
    assert refusal(write_message, PASSPORTS, Schema(folder)).field == "xinfos"


def test_threads_get_their_own_errors():
    schema = Schema()
    faulty = {"familienname": {"family_name": "~"}, "groesse": {"height": 1000}}

    def field_refused(field):
        return refusal(write_message, order(application(**faulty[field])), schema).field

    fields = list(faulty) * 100
    with ThreadPoolExecutor(8) as pool:
        assert list(pool.map(field_refused, fields)) == fields
