"""Receipts: our own check results, and those of a statistical office."""

from dataclasses import replace

import pytest
from lxml import etree

from tests.statistics.helpers import (
    PARTIES,
    PERIOD,
    RAW,
    SURVEY,
    codes,
    data,
    group,
    hmm,
    message,
    mm,
    raw,
    refusal,
    satz,
    speakable,
    survey,
    variable,
)
from xpass.statistics import CheckStatus, Code, Header, check_delivery, read_receipt, write_receipt

GOOD, BAD, OPEN = CheckStatus.FAULTLESS, CheckStatus.FAULTY, CheckStatus.UNCHECKED


def answer(folder, delivery, definition=None):
    receipt = check_delivery(delivery, definition).receipt()
    write_receipt(folder / "res.xml", receipt)
    read = read_receipt(folder / "res.xml")
    speakable(read.report)
    return receipt, read


def res(folder, content="", verdict="akzeptiert", status="fehlerhaft", namespace="urn:elsewhere"):
    document = f'<dokument dokumentstatus="{verdict}" pruefstatus="{status}">{content}</dokument>'
    body = f"{PARTIES}<pruefprotokoll><pruefung/>{document}</pruefprotokoll>"
    path = folder / "res.xml"
    path.write_bytes(
        f'<DatML-RES-D xmlns="{namespace}" version="1.0">{body}</DatML-RES-D>'.encode()
    )
    return path


def entry(report_id=None, content="", status="fehlerhaft"):
    named = f"<meldungsID>{report_id}</meldungsID>" if report_id else ""
    return f'<meldung pruefstatus="{status}">{named}{SURVEY}{PERIOD}{content}</meldung>'


def entries(*content):
    return f'<nachricht pruefstatus="fehlerhaft">{"".join(content)}</nachricht>'


def fault(position, form=None):
    formatted = f' format="{form}"' if form else ""
    return f"<fehler><text>falsch</text><position{formatted}>{position}</position></fehler>"


@pytest.fixture
def delivery(tmp_path):
    """Two reports. The second has records on lines 3, 4 and 5, under two values of a key."""
    keyed = f"""<omm name="o"><wert>1</wert>
{satz(mm("a", "ä" * 200))}<wert>2</wert>
{satz(mm("b", 1))}
{satz(mm("c", 1), group("g", mm("d", 1), mm("e", "HERE")))}</omm>"""
    log = "<datum>20260101</datum><uhrzeit>000000</uhrzeit><dokumentID>D1</dokumentID>"
    head = f"<protokoll><dokumentinstanz>{log}</dokumentinstanz></protokoll>{PARTIES}"
    first = message(data("<meldungsID>M1</meldungsID>", satz()))
    second = message(hmm("h", 1), data("<meldungsID>M2</meldungsID>", keyed))
    return raw(tmp_path, first, "\n", second, head=head)


def test_a_check_is_told_level_by_level_and_reads_back(tmp_path):
    secret = "<berechtigung>geheim</berechtigung>"
    party = f"<kennung>S1</kennung>{secret}<korrektur><kontakt/></korrektur>"
    head = f"<optionen><test/><empfangsbestaetigung/></optionen><absender>{party}</absender>"
    respondent = f"<berichtspflichtiger>{party}</berichtspflichtiger>"
    context = SURVEY.replace("</kennung>", "</kennung>" + secret) + PERIOD + respondent
    faulty = data("<meldungsID>M2</meldungsID>", satz(), satz(mm("a", "x")))
    content = message(), message(faulty, context="<nachrichtenID>N2</nachrichtenID>" + context)
    path = raw(tmp_path, *content, head=head + "<empfaenger><kennung>99</kennung></empfaenger>")
    receipt, read = answer(tmp_path, path, survey(tmp_path, variable("a")))
    assert read == receipt
    checks = read.checks
    assert (checks.syntax, checks.semantics, checks.authorisation) == (GOOD, GOOD, OPEN)
    assert (checks.level, checks.data, read.accepted, read.status) == (Code("4"), BAD, False, BAD)
    assert (read.header.sender.id.value, read.header.recipient.id.value) == ("99", "S1")
    assert [(m.id, m.status) for m in read.messages] == [(None, GOOD), (Code("N2"), BAD)]
    (found,) = read.messages[1].reports[0].faults
    assert (found.key.value, found.record, found.variable) == ("statistics.value-type", 2, "a")
    segment = etree.parse(path).findall(f".//{{{RAW}}}datensegment")[1]
    (record,) = segment.xpath(found.position.replace("satz", "r:satz"), namespaces={"r": RAW})
    assert "".join(record.itertext()) == "x"
    assert "geheim" not in (tmp_path / "res.xml").read_text("utf-8") + repr(receipt)


@pytest.mark.parametrize(
    ("content", "level", "syntax", "semantics", "found"),
    [
        (message(), "2", GOOD, GOOD, []),
        (message() * 2, "2", GOOD, GOOD, ["warning"]),
        (message(context=""), "2", GOOD, BAD, ["error"] * 3),
        ("<nachricht/>", "1", GOOD, BAD, ["error"] * 2),
        ("<nachricht>", "1", BAD, OPEN, ["error"] * 2),
    ],
)
def test_any_result_makes_a_valid_receipt(tmp_path, content, level, syntax, semantics, found):
    _, read = answer(tmp_path, raw(tmp_path, content))
    checks = read.checks
    assert (checks.level.value, checks.syntax, checks.semantics) == (level, syntax, semantics)
    assert (checks.data, read.accepted) == (OPEN, semantics is GOOD)
    assert [f.severity for f in read.report] == found


def test_a_receipt_that_would_be_invalid_is_not_written(tmp_path):
    receipt = check_delivery(raw(tmp_path)).receipt()
    for change, code in [({"accepted": None}, "undecided"), ({"header": Header()}, "schema")]:
        report = refusal(write_receipt, tmp_path / "res.xml", replace(receipt, **change))
        assert codes(report) == [code]
    assert not (tmp_path / "res.xml").exists()


ROOTED = "/DatML-RAW-D/nachricht[2]/datensegment/omm/satz[3]/mm[1]"


@pytest.mark.parametrize(
    ("position", "form", "alone", "with_delivery"),
    [
        ("2,25", "satz", 2, (2, 4, None)),
        ("descendant::satz[3]", "xpath", 3, (3, 5, None)),
        ("omm/satz[3]/mmgr/mm[2]/wert", None, None, (3, 5, "e")),
        ("d:datensegment/d:omm[1]/d:satz[2]/d:mm", None, None, (2, 4, "b")),
        (ROOTED, "xpath", None, (3, 5, "c")),
        ("9,1", "satz", 9, (9, None, None)),
        ("Alter", "name", None, (None, None, "Alter")),
        ("erhebung/kennung", None, None, (None, None, None)),
        ("x", "satz", None, (None, None, None)),
        ("5", "byte", None, (None, None, None)),
        ("999999", "char", None, (None, None, None)),
    ],
)
def test_a_position_is_tied_to_its_record(tmp_path, delivery, position, form, alone, with_delivery):
    path = res(tmp_path, entries(entry("M2", fault(position, form))))
    assert read_receipt(path).messages[0].reports[0].faults[0].record == alone
    receipt = read_receipt(path, delivery)
    (found,) = receipt.messages[0].reports[0].faults
    assert (found.record, found.line, found.variable) == with_delivery
    (told,) = speakable(receipt.report)
    assert told.message().startswith("Report M2 (survey E1, 2026)")
    assert (told.row, told.field) == with_delivery[1:]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "iso-8859-1"])
def test_an_offset_finds_its_report_too(tmp_path, delivery, encoding):
    text = f'<?xml version="1.0" encoding="{encoding}"?>' + delivery.read_text("utf-8")
    delivery.write_bytes(text.encode(encoding))
    before = text[: text.index("HERE")]
    offsets = fault(len(before), "char") + fault(len(before.encode(encoding)), "byte")
    receipt = read_receipt(res(tmp_path, offsets), delivery)
    assert [(f.report, f.record, f.line) for f in receipt.faults] == [("M2", 3, 5)] * 2
    assert receipt.report.findings[0].message().startswith("Report M2, record 3: falsch")


def test_reports_without_ids_are_matched_by_place_only_if_all_are_listed(tmp_path, delivery):
    second = entry(None, fault("satz/mm[5]/wert") + fault("1", "satz"))
    every = read_receipt(res(tmp_path, entries(entry(status="fehlerfrei"), second)), delivery)
    assert [(f.record, f.line) for f in every.messages[0].reports[1].faults] == [(1, None), (1, 3)]
    some = read_receipt(res(tmp_path, entries(second)), delivery)
    assert [f.line for f in some.messages[0].reports[0].faults] == [None, None]


def test_a_receipt_for_another_delivery_is_refused(tmp_path, delivery):
    path = res(tmp_path, entries(entry("M3")))
    assert codes(refusal(read_receipt, path, delivery)) == ["other-delivery"]
    assert codes(refusal(read_receipt, path, path)) == ["not-a-delivery"]
    answer(tmp_path, delivery)
    assert read_receipt(path, delivery).report.ok
    delivery.write_bytes(delivery.read_bytes().replace(b"D1", b"D2"))
    assert codes(refusal(read_receipt, path, delivery)) == ["other-delivery"]


@pytest.mark.parametrize(
    ("parts", "accepted", "ok", "found"),
    [
        ({"status": "fehlerfrei", "namespace": ""}, True, True, []),
        ({"status": "fehlerfrei", "content": "<fehler/>"}, True, True, ["fault"]),
        ({"status": "fehlerfrei", "content": "<neu/>"}, True, True, ["schema"]),
        ({"status": "ungeprueft"}, True, True, ["interim"]),
        ({}, True, False, ["faulty"]),
        ({"content": entries(entry("M1"))}, True, False, ["faulty"]),
        ({"verdict": "abgewiesen"}, False, False, ["rejected"]),
        ({"verdict": "ungeprueft", "status": "fehlerfrei"}, None, False, ["schema", "undecided"]),
    ],
)
def test_the_verdict(tmp_path, parts, accepted, ok, found):
    receipt = read_receipt(res(tmp_path, **parts))
    assert (receipt.accepted, receipt.report.ok) == (accepted, ok)
    assert codes(speakable(receipt.report)) == found


def test_what_is_no_receipt_is_refused(tmp_path):
    assert codes(refusal(read_receipt, raw(tmp_path))) == ["not-a-receipt"]
    assert codes(refusal(read_receipt, res(tmp_path, status="gut"))) == ["schema"]
