"""Other programs' messages: lenient where the meaning is plain, and never silent."""

from datetime import UTC, datetime

import pytest
from lxml import etree

from tests.wire.helpers import (
    DECISIONS,
    NOTICE,
    NS,
    PASSPORTS,
    TRAVEL_DOCUMENTS,
    TURNED_DOWN,
    changed,
    edited,
    refusal,
)
from xpass._wire import read_message, schema_violations, write_message

REPLY, ORDER = write_message(NOTICE), write_message(PASSPORTS)
XSI = 'xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance"'


def read(data, *pairs):
    reading = read_message(edited(data, *pairs))
    assert reading.findings == ()
    return reading.message


@pytest.mark.parametrize(
    "pair",
    [
        (">08150014<", ">0815<!-- office -->00<?page 2?>14<"),
        (">08150014<", "><![CDATA[08150014]]><"),
        (">08150014<", ">\n  08150014\t<"),
        (">key-1<", "> key-1\n<"),
        ('typ="Teillieferung"', 'typ=" Teillieferung "'),
        ("<anzahldokumente>4", "<anzahldokumente>+004"),
        ('fehlerbestellung="false"', 'fehlerbestellung="0"'),
        ('fehlerbestellung="false"', ""),
        ("12:00:00+00:00", "12:00:00.0Z"),
        ("12:00:00+00:00", "14:00:00.000000000+02:00"),
        (f'"{NS}"', f'"{NS}" {XSI} xsi:schemaLocation="{NS}"'),
        ("<infoblock", "\n<!-- next -->\n<infoblock"),
    ],
)
def test_the_same_reply_written_another_way(pair):
    assert read(REPLY, pair) == NOTICE


@pytest.mark.parametrize("encoding", ["ISO-8859-1", "UTF-16", "UTF-8"])
def test_any_encoding_and_indentation(encoding):
    reply = changed(NOTICE, status_text="übergeben")
    root = etree.fromstring(write_message(reply))
    data = etree.tostring(root, encoding=encoding, xml_declaration=True, pretty_print=True)
    assert read(data) == reply


def test_a_prefix_for_the_namespace():
    data = REPLY.replace(b"<", b"<p:").replace(b"<p:/", b"</p:").replace(b"xmlns=", b"xmlns:p=")
    assert read(data) == NOTICE


@pytest.mark.parametrize(
    ("meant", "printed"),
    [
        (b"erstellungszeitpunkt", b"erstellungzeitpunkt"),
        (b"abweichenderegelgueltigkeit", b"abweichenderegeltgueltigkeit"),
        (b"externerschluessel", b"externerschluesel"),
        (b"familienname", b"familiename"),
    ],
)
def test_both_spellings(meant, printed):
    assert meant in ORDER
    assert read(ORDER.replace(meant, printed)) == PASSPORTS
    assert read(REPLY.replace(meant, printed)) == NOTICE
    assert schema_violations(etree.fromstring(ORDER.replace(meant, printed))) == []


def test_short_and_malformed_serials_and_wrong_check_digits_are_passed_on():
    reply = read(REPLY, (">3<", ">08A5<"), (">0815000025<", ">25<"), ("08150014<", "08150019<"))
    assert (reply.rejected[0].serial, reply.deferred) == ("08A5", ("25",))
    assert reply.order_number == "08150019"


def test_an_empty_key_is_no_key_and_an_empty_list_no_list():
    reply = read(
        write_message(changed(NOTICE, shipped=())), ("key-1", ""), ("</info", "<dokumente/></info")
    )
    assert (reply.external_key, reply.shipped) == (None, ())


def test_times():
    def dated(text):
        return read(REPLY, ("2024-05-06T12:00:00+00:00", text)).header.created_at

    assert dated("2024-05-06T24:00:00Z") == datetime(2024, 5, 7, tzinfo=UTC)
    assert dated("2024-05-06T12:00:00").tzinfo is None


def test_an_order_written_another_way():
    pairs = [
        (">11<", ">Einweg Karton<"),
        (">cGhvdG8=<", ">cGhv&#13;\ndG8=\n<"),
        (">2024-05-02<", ">2024-05-02+02:00<"),
        ('"1">Fabelová', '"2">von Au'),
        (
            '</familienname><familienname zeile="2">von Au',
            '</familienname><familienname zeile="1">Fabelová',
        ),
    ]
    assert read(ORDER, *pairs) == PASSPORTS
    unnumbered = ('<unterlagen zeile="1"', "<unterlagen")
    assert read(write_message(TRAVEL_DOCUMENTS), unnumbered) == TRAVEL_DOCUMENTS


@pytest.mark.parametrize(
    ("data", "pair", "code", "words"),
    [
        (REPLY, ("<status>", "<preis>1</preis><status>"), "unknown", "infoblock/preis"),
        (REPLY, ("<status>", '<status lang="de">'), "unknown", "status/@lang"),
        (REPLY, ("<status>", "stray<status>"), "unknown", "infoblock/text()"),
        (REPLY, ("<status>", '<status xmlns="">x</status><status>'), "unknown", "{}status"),
        (REPLY, ("<status>", '<status xmlns="urn:x"/><status>'), "unknown", "{urn:x}status"),
        (REPLY, ("<anzahlfehlerdokumente>1", "<anzahlfehlerdokumente>2"), "count", "says 2"),
        (REPLY, ("0815000047", "0815000025"), "repeated-serial", "0815000025"),
        (ORDER, ("<anzahl>2", "<anzahl>3"), "count", "lists 2"),
        (ORDER, ('nr="2"', 'nr="7"'), "numbering", "antragsdaten[2]/@nr is 7"),
        (ORDER, ('zeile="2"', 'zeile="4"'), "numbering", "familienname[2]/@zeile is 4"),
        (ORDER, ("<komp ", '<komp size="1" '), "unknown", "komp[1]/@size"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_odd_is_reported_each_time(data, pair, code, words):
    for _ in range(2):
        (found,) = read_message(edited(data, pair), file="in.xml").findings
        assert (found.code, found.severity, found.file) == (f"wire.{code}", "warning", "in.xml")
        assert words in found.message()


def test_a_failed_order_need_not_list_its_documents():
    failed = changed(NOTICE, failed=True, rejected=(), rejected_count=4)
    assert read(write_message(failed)) == failed


def test_reports_have_a_limit():
    flood = "".join(f"<x{number}/>" for number in range(5000))
    assert len(read_message(edited(REPLY, ("<status>", flood + "<status>"))).findings) == 50
    decisions = [changed(DECISIONS.decisions[0], serial=f"{n:010}") for n in range(200)]
    assert (
        len(read_message(write_message(changed(DECISIONS, decisions=decisions * 2))).findings) == 50
    )


@pytest.mark.parametrize(
    ("data", "pair", "code"),
    [
        (REPLY, (f' xmlns="{NS}"', ""), "wrong-root"),
        (REPLY, ("<produktart>408</produktart>", ""), "missing"),
        (REPLY, (' typ="Teillieferung"', ""), "missing"),
        (REPLY, ("<fehler>", '<fehler xmlns="urn:x">'), "missing"),
        (REPLY, ("<status>", "<bestellnummer>08150025</bestellnummer><status>"), "too-many"),
        (REPLY, ("<dokumente>", "<dokumente>" + "<dokument/>" * 149), "too-many"),
        (REPLY, ("<fehler>", "<fehler/>" * 200 + "<fehler>"), "too-many"),
        (REPLY, (">08150014<", ">0815<b/>0014<"), "unreadable"),
        (REPLY, (">08150014<", ">0815001<"), "unreadable"),
        (REPLY, (">408<", ">409<"), "unreadable"),
        (REPLY, (">3<", ">08150000140<"), "unreadable"),
        (REPLY, (">4<", ">151<"), "unreadable"),
        (REPLY, (">4<", ">٤<"), "unreadable"),
        (REPLY, (">6<", ">1_0<"), "unreadable"),
        (REPLY, (">6<", f">{'9' * 5000}<"), "unreadable"),
        (REPLY, ('"false"', '"no"'), "unreadable"),
        (REPLY, ("2024-05-06T", "2024-02-30T"), "unreadable"),
        (REPLY, ("2024-05-06T", "2024-W19-1T"), "unreadable"),
        (REPLY, ("2024-05-06T12", "9999-12-31T24"), "unreadable"),
        (write_message(DECISIONS), ("<inforek", "<fehlertext/><inforek"), "either"),
        (write_message(TURNED_DOWN), ("<fehlertext>no such order</fehlertext>", ""), "either"),
        (ORDER, (">314<", ">246<"), "wrong-family"),
        (ORDER, ("<inline>", "<referenz/><inline>"), "either"),
        (ORDER, ("cGhvdG8=", "cGhvdG8"), "unreadable"),
        (ORDER, ("cGhvdG8=", "cGhvä"), "unreadable"),
        (ORDER, ("FP-2", "FP-1"), "twice"),
        (ORDER, ('zeile="2"', 'zeile="1"'), "twice"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_leaves_doubt_is_refused(data, pair, code):
    found = refusal(read_message, edited(data, pair), file="in.xml")
    assert (found.code, found.file) == (f"wire.{code}", "in.xml")


def test_a_doctype_is_refused():
    assert refusal(read_message, b"<!DOCTYPE a>" + REPLY).code == "xml.doctype"


@pytest.mark.parametrize("prefix", [b"", b"p:"])
def test_a_violation_knows_its_application(prefix):
    data = edited(ORDER, (">PA 7<", ">PA ~<"), (">08150014<", ">1<"))
    if prefix:
        data = data.replace(b"<", b"<p:").replace(b"<p:/", b"</p:").replace(b"xmlns=", b"xmlns:p=")
    violations = schema_violations(etree.fromstring(b"<envelope>%s</envelope>" % data)[0])
    places = [(violation.application, violation.finding.field) for violation in violations]
    assert places == [(None, "bestellnummer"), (2, "dienstinfo")]
