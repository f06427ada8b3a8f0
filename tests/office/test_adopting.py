"""Documents that another program has ordered."""

import json
from contextlib import closing
from datetime import date

import pytest
from openpyxl import Workbook

import xpass
from tests.office.helpers import (
    Bench,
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


def test_what_status_exports_is_adopted_with_its_states(sqlite_bench, former, tmp_path):
    other, order = former
    other.answer(order, ReplyType.DELIVERY, rejected=[C])
    other.hand_over(A)
    (tmp_path / "all.csv").write_bytes(other.run("status", "--csv").stdout_bytes)
    sqlite_bench.office.adopt(tmp_path / "all.csv")
    ours, theirs = (
        [(d.serial, d.state, d.order, d.order_key, d.name, d.birth_date) for d in office.status()]
        for office in (sqlite_bench.office, other.office)
    )
    assert ours == theirs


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
