"""Documents that another program has ordered."""

import json
import os
import time
from contextlib import closing
from datetime import UTC, date
from unittest import mock

import pytest
from openpyxl import Workbook

import xpass
from tests.office.helpers import (
    Bench,
    asked,
    codes,
    held_replies,
    people,
    refusal,
    replacement,
    serial,
)
from xpass.records import ReplyType, order_number

A, B, C = map(serial, (1, 2, 3))
NUMBER = order_number("0729", 1)
HEADING = "Seriennummer;Produktart;Bestell-Nr.;Bestelldatum;Familienname;Vorname;Geburtsdatum"


@pytest.fixture
def former(tmp_path):
    """The former software, played by another office, and its one order."""
    with closing(Bench(tmp_path / "former")) as other:
        yield other, other.order(people(3))


def table(folder, *lines, heading=HEADING):
    path = folder / "adopt.csv"
    path.write_text("\r\n".join((heading, *lines)), encoding="cp1252", errors="replace")
    return path


def three(bench):
    day = f"{bench.now:%d.%m.%Y}"
    names = ("Müller;Jörg;01.02.1980", "Groß;Anna;XX.XX.1975", "Berg;Ute;3.4.1990")
    rows = (f"{s};314;{NUMBER};{day};{name}" for s, name in zip((A, B, C), names, strict=True))
    return table(bench.folder, *rows)


def test_replies_goods_in_and_complaints_work_for_adopted_documents(bench, former):
    _, order = former
    assert bench.json("adopt", three(bench))["adopted"] == [A, B, C]
    assert (bench.states(), bench.outbox()) == (["sent"] * 3, [])
    assert bench.answer(order, rejected=[C]).result == "booked"
    bench.answer(order, ReplyType.DELIVERY, rejected=[C], external_key=None)
    assert bench.office.goods_in(A).missing == (B,)
    bench.office.hand_over(A)
    (holder,) = people(1, family_name="Müller", given_names="Jörg", birth_date="1980-02-01")
    (complaint,) = bench.office.complain([replacement(holder, serial(9))]).orders
    assert bench.states() == ["complained", "shipped", "rejected", "sent"]
    assert complaint.number == order_number("0729", 2)
    assert [d.serial for d in bench.office.status("mueller 1.2.1980")] == [A, serial(9)]
    assert [event.event for event in bench.office.history(B)][:2] == ["sent", "adopted"]
    last = {event.serial: event.state for event in bench.office.events().events}
    assert last == {document.serial: document.state for document in bench.office.status()}
    assert refusal(bench.office.resend, NUMBER) == ["ledger.answered"]
    assert bench.office.export_audit(bench.folder / "audit").ok


def test_adopting_twice_adds_nothing_and_brings_back_no_purged_name(bench):
    file = three(bench)
    bench.office.adopt(file)
    bench.office.cancel(A)
    bench.wait(days=100)
    bench.office.purge()
    before = bench.office.status(), bench.office.events(), bench.office.orders()
    again = bench.office.adopt(file)
    assert (again.adopted, again.known) == ((), (A, B, C))
    assert (bench.office.status(), bench.office.events(), bench.office.orders()) == before
    assert before[0][0].name is None


def test_adopted_people_are_neither_ordered_for_twice_nor_forgotten(bench):
    person = {"family_name": "Mueller", "given_names": "Joerg", "birth_date": "1980-02-01"}
    bench.order(people(1, first=8, family_name="Berg", given_names="Ute", birth_date="1990-04-03"))
    assert "double.case-open" in codes(bench.office.adopt(three(bench)).report)
    found = bench.office.check(people(1, first=7, **person)).report
    assert any(A in each.message() for each in found)
    assert refusal(bench.office.order, people(1)) == ["order.serial-used"]
    bench.wait(days=60)
    late = {s for c in bench.office.attention().cases if c.kind == "not_shipped" for s in c.serials}
    assert late == {A, B, C}


def test_a_reply_that_came_before_the_adoption_is_booked_by_it(bench, former):
    assert bench.answer(former[1], ReplyType.DELIVERY).result == "unmatched"
    bench.wait(days=5)
    rows = (f"{each};314;{NUMBER}" for each in (A, B, C))
    file = table(bench.folder, *rows, heading="seriennummer;produktart;bestellnummer")
    assert codes(bench.office.adopt(file).report) == ["adopt.no-person", "adopt.reply-booked"]
    assert (bench.states(), held_replies(bench.office)) == (["shipped"] * 3, [])


def test_a_rejection_by_position_is_held_since_the_sequence_may_differ(sqlite_bench, former):
    sqlite_bench.office.adopt(three(sqlite_bench))
    receipt = sqlite_bench.answer(former[1], rejected=["2"])
    assert "adopt.by-position" in codes(receipt.report)
    assert sqlite_bench.states() == ["sent"] * 3


def test_documents_without_an_order_number_work_and_can_get_it_later(bench, former):
    file = table(bench.folder, f"{A};314", f"{B};314", heading="seriennummer;produktart")
    assert "adopt.no-order" in codes(bench.office.adopt(file).report)
    bench.wait(days=60)
    assert {s for case in bench.office.attention().cases for s in case.serials} == {A, B}
    assert bench.office.goods_in(A).received == (A,)
    bench.office.cancel(B)
    bench.office.undo(B)
    assert len(bench.json("status")["documents"]) == 2
    bench.now = former[0].now
    assert bench.office.adopt(three(bench)).adopted == (C,)
    assert bench.answer(former[1]).result == "booked"
    assert bench.states() == ["received", "confirmed", "confirmed"]


def exported(bench, file):
    file.write_bytes(bench.run("status", "--csv").stdout_bytes)
    return file


def test_what_status_exports_is_adopted_whole(bench, former, tmp_path):
    other, order = former
    office = other.office
    other.answer(order, ReplyType.DELIVERY, rejected=[C])
    other.hand_over(A)
    office.add_serials("500", "599")
    office.order(people(1, first=3), reorder=True)
    more = people(6, first=10, birth_name="Öz")
    other.delivered(more)
    office.goods_in(*(one.serial for one in more[:5]))
    office.cancel(more[0].serial, more[5].serial)
    office.void(more[1].serial, reason="Wasserschaden")
    (complaint,) = office.complain([replacement(more[n], serial(20 + n)) for n in (2, 3)]).orders
    other.receive(other.decision(complaint, [(more[2].serial, 0)]))
    other.order(people(1, first=30, specimen=True, reference="+49"))
    for _ in range(2):
        bench.office.adopt(exported(other, tmp_path / "all.csv"))
        own = {"application", "changed_at", "ordered_at", "reason", "delivery_note"}
        ours, theirs = (
            [document.model_dump(exclude=own) for document in each.status()]
            for each in (bench.office, office)
        )
        assert ours == theirs
    assert len({one.application for one in bench.office.status()}) == 10
    assert {case.kind for case in bench.office.attention().cases} == {"surplus"}
    assert not bench.office.check(people(1, first=30, serial=serial(31))).report.findings


def test_a_complained_document_needs_the_row_of_its_replacement(sqlite_bench):
    file = table(sqlite_bench.folder, f"{A};314;credited", heading="serial;product;state")
    assert "adopt.no-replacement" in refusal(sqlite_bench.office.adopt, file)


@pytest.mark.skipif(not hasattr(time, "tzset"), reason="needs another time zone")
@pytest.mark.parametrize("zone", ["Europe/Berlin", "America/Lima"])
def test_the_day_of_an_order_stays_through_export_and_adoption(sqlite_bench, tmp_path, zone):
    with mock.patch.dict(os.environ, TZ=zone), closing(Bench(tmp_path / "second")) as second:
        time.tzset()
        sqlite_bench.office.adopt(table(tmp_path, f"{A};314;{NUMBER};03.11.2025;Berg;Ute;3.4.1990"))
        (first,) = sqlite_bench.office.status()
        second.office.adopt(exported(sqlite_bench, tmp_path / "all.csv"))
        in_utc = first.ordered_at.astimezone(UTC).isoformat()  # as an earlier release lists it
        second.office.adopt(table(tmp_path, f"{B};314;{order_number('0729', 2)};{in_utc};;;"))
        days = [
            one.ordered_at.astimezone(second.office.settings.timezone).date()
            for one in second.office.status()
        ]
    time.tzset()
    assert days == [date(2025, 11, 3)] * 2
    assert "2025-11-03T00:00:00" in (tmp_path / "all.csv").read_text()


@pytest.mark.parametrize(
    ("holder", "code", "column"),
    [
        ("GrÃ¼nwald;Ida;1.2.1980", "character.encoding", "familienname"),
        ("Kaya;Bar??;1.2.1980", "character.question-mark", "vorname"),
        ('"Gr&uuml;nwald";Ida;1.2.1980', "character.escaped", "familienname"),
        ("Berg;Ute;1.2.2980", "date.born-in-future", "geburtsdatum"),
        ("Berg;Ute;1.2.1880", "date.impossible-age", "geburtsdatum"),
        ("Berg;Ute;1.2.2021", "date.born-after-application", "geburtsdatum"),
    ],
)
def test_a_holder_who_could_not_be_recognised_is_refused(sqlite_bench, holder, code, column):
    file = sqlite_bench.folder / "adopt.csv"
    file.write_text(f"{HEADING}\n{A};314;{NUMBER};5.6.2020;{holder}", encoding="utf-8")
    found = sqlite_bench.json("adopt", file, exits=1)["findings"]
    assert (code, 2, column) in [(one["code"], one["row"], one["field"]) for one in found]
    assert sqlite_bench.states() == []


def test_a_great_age_is_asked_about_and_a_harmless_fault_only_warned_of(sqlite_bench):
    office, old = sqlite_bench.office, f"{NUMBER};5.6.2020;Berg;Ute;1.2.1910"
    file = table(
        sqlite_bench.folder, f"{A};314;{old}", f"{B};314;{old.replace('Ute', 'Hildegard')}"
    )
    questions = asked(office.adopt, file)
    assert [(one.code, one.row) for one in questions] == [("date.unlikely-age", n) for n in (2, 3)]
    assert len(asked(office.adopt, file, accept=[questions[0].id])) == 1
    office.adopt(file, accept=[one.id for one in questions])
    assert [e.question.id for e in office.history(B) if e.question] == [questions[1].id]

    rows = [f"{serial(n)};314;;;Dr. Lenz;Uwe;1.2.{1900 + n}" for n in range(30, 100)]
    assert "person.title-in-name" in codes(office.adopt(table(sqlite_bench.folder, *rows)).report)
    again = people(1, first=7, family_name="Lenz", given_names="Uwe", birth_date="1950-02-01")
    assert serial(50) in " ".join(one.message() for one in office.check(again).report.questions)


def test_rows_that_protect_nobody_are_named_and_can_be_completed(bench):
    def asked_about(**holder):
        application = people(1, first=7, birth_name=(), birth_date="1979-11-08", **holder)
        return [one.values["other"] for one in bench.office.check(application).report.questions]

    rows = ("Holm;;8.11.1979", "Quast;Ida;", ";;", "Sukarno;---;8.11.1979")
    file = table(bench.folder, *(f"{serial(n)};314;;;{row}" for n, row in enumerate(rows, 1)))
    found = [one for one in bench.office.adopt(file).report if one.code == "adopt.no-person"]
    assert [(one.field, one.values["rows"]) for one in found] == [
        ("familienname", [4]),
        ("vorname", [2]),
        ("geburtsdatum", [3]),
    ]
    assert asked_about(family_name="Holm", given_names="Silke") == [A]
    assert asked_about(family_name="Quats", given_names="Ida") == []

    rows = ("Holm;Frauke;8.11.1979", "Quast;Ida;8.11.1979", "Quast;Ida;8.11.1979")
    file = table(bench.folder, *(f"{serial(n)};314;;;{row}" for n, row in enumerate(rows, 1)))
    assert codes(bench.office.adopt(file).report) == ["double.case-open", "adopt.completed"]
    assert codes(bench.office.adopt(file).report) == []
    assert asked_about(family_name="Holm", given_names="Silke") == []
    assert asked_about(family_name="Quats", given_names="Ida") == [B, C]
    assert [one.serial for one in bench.office.status("frauke")] == [A]


@pytest.mark.parametrize(
    "first",
    [";Anna;12.03.1985", "---;Anna;12.03.1985", "Sommer;unbekannt;12.03.1985", "Sommer;NULL;"],
)
def test_a_value_that_says_nothing_is_named_and_gives_way_to_a_later_one(sqlite_bench, first):
    office, folder = sqlite_bench.office, sqlite_bench.folder
    assert "adopt.no-person" in codes(office.adopt(table(folder, f"{A};314;;;{first}")).report)
    office.adopt(table(folder, f"{A};314;;;Sommer;A.;XX.XX.1985"))
    office.adopt(table(folder, f"{A};314;;;Sommer;Anna;12.03.1985"))
    assert [(d.name, d.birth_date) for d in office.status()] == [("Sommer, Anna", "1985-03-12")]
    other = table(folder, f"{A};314;;;Sommer;Berta;12.03.1985")
    assert refusal(office.adopt, other) == ["adopt.conflict"]


def test_a_garbled_birthplace_gives_way_to_the_right_one(sqlite_bench):
    office, heading = sqlite_bench.office, f"{HEADING};Geburtsort"
    for place, kept in (("K?ln", None), ("Kiel", "Kiel")):
        row = f"{A};314;;;Sommer;Anna;12.03.1985;{place}"
        report = office.adopt(table(sqlite_bench.folder, row, heading=heading)).report
        assert ("character.question-mark" in codes(report)) == (kept is None)
        assert office.status(A)[0].birthplace == kept


def test_a_row_without_a_birth_date_is_compared_with_what_was_ordered(sqlite_bench):
    sqlite_bench.order(people(1, family_name="Sommer", given_names="Anna"))
    report = sqlite_bench.office.adopt(table(sqlite_bench.folder, f"{B};314;;;Sommer;Anna;")).report
    assert "double.case-open" in codes(report)


def test_a_workbook_and_json_are_read_like_csv(sqlite_bench, tmp_path):
    book = Workbook()
    book.active.append(["Passnummer", "Produkt", "Bestellnummer", "Stand", "Name", "Geburtstag"])
    book.active.append([A, 314, NUMBER, "ausgehändigt", "Groß, Anna", date(1975, 6, 7)])
    book.save(tmp_path / "a.xlsx")
    (tmp_path / "b.json").write_text(json.dumps([{"serial": B, "product": "314", "order": NUMBER}]))
    for name in ("a.xlsx", "b.json"):
        sqlite_bench.office.adopt(tmp_path / name)
    assert [(d.state, d.name, d.birth_date) for d in sqlite_bench.office.status(NUMBER)] == [
        ("handed_over", "Groß, Anna", "1975-06-07"),
        ("sent", None, None),
    ]
    assert len(sqlite_bench.office.orders(NUMBER)) == 1


@pytest.mark.parametrize(
    ("own", "theirs", "following"),
    [(0, [600, 620], 621), (0, [997, 999, 2], 3), (3, [2], 4), (3, [480, 520], 521), (3, [700], 4)],
)
def test_the_counters_go_on_where_nothing_is_used(sqlite_bench, own, theirs, following):
    bench = sqlite_bench
    bench.office.add_serials("1000", "1999")
    for running in range(own):
        bench.office.prepare(people(1, first=running + 1))
    rows = (f"{serial(1000 + n)};314;{order_number('0729', n)}" for n in theirs)
    bench.office.adopt(table(bench.folder, *rows, heading="seriennummer;produktart;bestellnummer"))
    if max(theirs) < 999:
        order = bench.order(people(1, serial=None, reference="new"))
        assert order.serials == (serial(1001 + max(theirs)),)
    else:
        order = bench.order(people(1))
    assert order.number == order_number("0729", following)


def test_every_fault_is_named_with_its_place_and_nothing_is_entered(sqlite_bench):
    def faults(*lines, **options):
        file = table(sqlite_bench.folder, *lines, **options)
        with pytest.raises(xpass.InputError) as refused:
            sqlite_bench.office.adopt(file)
        assert {found.file for found in refused.value.report} == {str(file)}
        return [(found.row, found.field) for found in refused.value.report.errors]

    sqlite_bench.order(people(1, family_name="Erst"))
    assert faults(f"{B};x", heading="seriennummer;vorname") == [(1, "produktart")]
    assert faults(
        f"{B};314;{NUMBER};;Gut;Ida;",
        f"{B};314;{NUMBER};;;;",
        f"{C[1:]};999;07290010;01.01.2999;;;31.02.1980",
        f";314;{NUMBER};;Mü\x1bller;;",
    ) == [
        (3, "seriennummer"),
        *((4, "produktart"), (4, "geburtsdatum"), (4, "seriennummer")),
        *((4, "bestellnummer"), (4, "bestelldatum"), (5, "seriennummer")),
        (5, "familienname"),
    ]
    assert faults(f"{A};314;;;Andere;;", f"{B};314;{NUMBER};;;;", f"{C};327;{NUMBER};;;;") == [
        (2, "familienname"),
        (4, "produktart"),
    ]
    many = (f"{serial(n)};314;{NUMBER};;;;" for n in range(100, 251))
    assert faults(*many) == [(152, "bestellnummer")]
    assert len(sqlite_bench.office.status()) == 1


def test_a_complaint_that_is_under_way_is_followed_to_its_decision(bench, former):
    other, _ = former
    old, new = serial(70), serial(71)
    faulty = people(1, first=70)[0]
    (order,) = other.office.complain([replacement(faulty, new)]).orders
    heading = "seriennummer;produktart;bestellnummer;reklamiert;grund;verbleib"
    why = f"{xpass.records.Reason.CHIP.value};{xpass.records.Whereabouts.SENT_BACK.value}"
    circle = table(bench.folder, f"{new};314;{order.number};{new};{why}", heading=heading)
    assert refusal(bench.office.adopt, circle) == ["adopt.circle"]
    file = table(bench.folder, f"{new};314;{order.number};{old};{why}", heading=heading)
    assert (bench.office.adopt(file).adopted, bench.office.adopt(file).adopted) == ((new,), ())
    (document,) = bench.office.status(old)
    assert (document.state, document.successor) == ("complained", new)
    decision = bench.decision(order, [(old, 0)])
    bench.wait(days=90)
    kinds = {case.kind: case.serials for case in bench.office.attention().cases}
    assert kinds == {"complaint_unanswered": (old,), "not_shipped": (new,)}
    assert bench.receive(decision).result == "booked"
    assert bench.states(old) == ["credited"]


def test_a_document_is_no_double_of_the_replacement_that_is_adopted_with_it(sqlite_bench, former):
    other, old = former[0], people(1, first=70)[0]
    first = other.delivered([old])
    (second,) = other.office.complain([replacement(old, serial(71))]).orders
    why = f"{xpass.records.Reason.CHIP.value};{xpass.records.Whereabouts.SENT_BACK.value}"
    rows = (
        f"{old.serial};314;{first.number};;;",
        f"{serial(71)};314;{second.number};{old.serial};{why}",
    )
    heading = "seriennummer;produktart;bestellnummer;reklamiert;grund;verbleib"
    sqlite_bench.office.adopt(table(sqlite_bench.folder, *rows, heading=heading))
    assert sqlite_bench.states() == ["complained", "sent"]
    assert not sqlite_bench.office.attention().cases


def test_an_adopted_replacement_is_ordered_again_as_a_replacement(sqlite_bench):
    office, why = (
        sqlite_bench.office,
        (xpass.records.Reason.CHIP.value, xpass.records.Whereabouts.SENT_BACK.value),
    )
    heading = "seriennummer;produktart;bestellnummer;familienname;reklamiert;grund;verbleib"
    office.adopt(
        table(
            sqlite_bench.folder, ";".join([B, "314", "07290013", "Berg", A, *why]), heading=heading
        )
    )
    office.cancel(B, reorder=True)
    (waiting,) = office.tray.list().applications
    assert [waiting.cells[column] for column in ("reklamiert", "grund", "verbleib")] == [A, *why]


def test_a_doubt_about_the_table_is_asked_and_kept_with_the_documents_that_it_concerns(
    sqlite_bench,
):
    bench, file = sqlite_bench, sqlite_bench.folder / "adopt.csv"
    lines = (";seriennummer;produktart;familienname", f"Ott;{A};314;Dvořák", f"Lenz;{B};314;Berg")
    file.write_text("\n".join(lines), encoding="cp1250")
    refused = bench.json("adopt", file, exits=1)["findings"]
    accept = [word for found in refused if found["id"] for word in ("--accept", found["id"])]
    assert bench.states() == []
    for adopted in ([A, B], []):
        assert bench.json("adopt", file, *accept)["adopted"] == adopted
        kept = [
            sorted(e.question.code for e in bench.office.history(s) if e.question) for s in (A, B)
        ]
        assert kept == [
            ["table.encoding-assumed", "table.unnamed-column"],
            ["table.unnamed-column"],
        ]
