"""A scan is read in one way for every booking, and nothing of it is dropped in silence."""

import sys
from contextlib import closing
from functools import partial

import pytest
from click.testing import _NamedTextIOWrapper

from tests.office.helpers import (
    Bench,
    codes,
    in_groups,
    people,
    refusal,
    serial,
    us_layout,
    zone,
)
from xpass import State
from xpass import _scans as scans
from xpass.records import serial_number

A, B, C = map(serial, range(1, 4))
CHIP = {"grund": "Chip", "verbleib": "Dokument mitgeschickt"}
ALL_THREE = {
    "run together": A + B + C,
    "zones run together": "".join(zone(one, end="") for one in (A, B, C)),
    "zones among serials": A + zone(B, end="") + C,
    "second lines": zone(A)[45:89] + zone(B)[45:73] + C,
    "a version number": f"{zone(A)[:73]}2101{'<' * 10}44{B}{C}",
    "us layout": us_layout(zone(A) + zone(B, nationality="XXA") + zone(C, end="")),
    "us layout, run together": us_layout(zone(A, end="") + zone(B, end="")) + C,
    "groups": f"{in_groups(A)} {in_groups(B)}\r\n{C[:4]}-{C[4:9]}\xa0{C[9]}",
    "separators": f'"{A}";{zone(B).lower()},\x02{C}\x03;;',
}


@pytest.fixture
def bench(sqlite_bench):
    sqlite_bench.delivered(people(3))
    return sqlite_bench


@pytest.mark.parametrize("text", ALL_THREE.values(), ids=ALL_THREE)
def test_python_arguments_and_standard_input_book_the_same(bench, text):
    parcel = bench.office.goods_in(text)
    assert (parcel.received, codes(parcel.report)) == ((A, B, C), [])
    for arguments, typed in (([text], None), (text.split(" "), None), ([], text)):
        bench.office.undo(text)
        assert bench.json("goods-in", *arguments, typed=typed)["received"] == [A, B, C]
    bench.run("hand-over", text)
    assert bench.states() == [State.HANDED_OVER] * 3


def test_the_tray_takes_every_serial_of_a_scan(bench):
    tray = bench.office.tray
    added = tray.complain(us_layout(zone(A)), changes=CHIP)
    assert [one.replaces for one in added.applications] == [A]
    rejected = [serial(4), serial(5)]
    bench.answer(bench.order(people(2, first=4)), rejected=rejected)
    assert [one.follows for one in tray.reorder("".join(rejected)).applications] == rejected


@pytest.mark.parametrize("encoding", ["utf-16", "utf-16-le", "utf-16-be", "utf-8-sig", "cp1252"])
def test_a_scan_list_is_decoded_as_a_table_is(bench, encoding):
    typed = f"{A}\r\n{us_layout(zone(B))}{in_groups(C)}\r\nRückläufer".encode(encoding)
    parcel = bench.json("goods-in", typed=typed, exits=1)
    assert (parcel["received"], parcel["unknown"]) == ([A, B, C], ["RÜCKLÄUFER"])


def test_a_terminal_is_read_up_to_an_empty_line(bench, monkeypatch):
    monkeypatch.setattr(_NamedTextIOWrapper, "isatty", lambda stream: stream is sys.stdin)
    typed = f"{in_groups(A)}\n{us_layout(zone(B))}\n{C}\n"
    assert bench.json("goods-in", typed=typed)["received"] == [A, B]


@pytest.mark.parametrize(
    ("text", "booked", "left", "code"),
    [
        (A + B + C[:6], (A, B), C[:6], "parcel.mistyped"),
        (A + B + C[:9], (A, B), C[:9], "scan.no-check-digit"),
        (f"{A}{B[:9]}X{C}", (A, C), f"{B[:9]}X", "parcel.mistyped"),
        (f"Nr{zone(A)}", (A,), "NR", "parcel.mistyped"),
        (zone(A, end="") + "17", (A,), "17", "parcel.mistyped"),
        (zone(A)[:44] + zone(B), (B,), zone(A)[:44], "scan.first-line"),
        (us_layout(zone(A)[:45]) + B, (B,), zone(A)[:44], "scan.first-line"),
        (f"{in_groups(A)[:-2]}\n{B}", (B,), A[:9], "scan.no-check-digit"),
        (f"{A}7", (), f"{A}7", "parcel.mistyped"),
        (f"{A}-{C}", (), f"{A}-{C}", "parcel.mistyped"),
        (";;", (), ";;", "parcel.mistyped"),
    ],
)
def test_what_is_left_over_is_named(bench, text, booked, left, code):
    parcel = bench.office.goods_in(text)
    (error,) = parcel.report.errors
    assert (parcel.received, parcel.unknown, error.code) == (booked, (left,), code)
    assert left in error.problem("de")
    assert refusal(bench.office.hand_over, text)
    assert State.HANDED_OVER not in bench.states()


def test_a_run_that_has_lost_a_character_books_no_other_document(sqlite_bench):
    other = next(one for one in map(serial, range(1, 99)) if one.endswith("0"))
    sqlite_bench.delivered(people(1, first=int(other[4:9])))
    parcel = sqlite_bench.office.goods_in(other[:9] + B)
    assert (parcel.received, parcel.unknown) == ((), (other[:9] + B,))


def test_every_command_names_a_missing_check_digit(bench):
    office = bench.office
    office.goods_in(A, B)
    (case,) = office.attention().cases
    for book in (
        *(office.hand_over, office.keep, office.lose, office.cancel, office.dismiss_rejection),
        *(office.undo, office.undoable, office.application, office.tray.reorder),
        partial(office.void, reason="Beschädigt"),
        partial(office.cancel, reorder=True),
        partial(office.tray.complain, changes=CHIP),
        partial(office.decide, case.id, "arrived"),
    ):
        assert refusal(book, C[:9]) == ["scan.no-check-digit"], book
    assert codes(office.check_hand_over(C[:9])) == ["scan.no-check-digit"]
    for said in (bench.run("goods-in", typed=C[:9], exits=1), bench.run("undo", C[:9], exits=1)):
        assert "check digit is missing" in said.output
    assert bench.states() == [State.RECEIVED, State.RECEIVED, State.SHIPPED]


def test_y_and_z_are_swapped_back_in_a_zone_and_named_in_a_bare_serial(tmp_path):
    one, two, three = (serial_number("CY4K", running) for running in (1, 2, 3))
    with closing(Bench(tmp_path, authority="CY4K")) as bench:
        bench.delivered(people(3, authority="CY4K"))
        unswapped = zone(two, end="").replace("<", ";")
        parcel = bench.office.goods_in(us_layout(zone(one, end="")) + unswapped, us_layout(three))
        assert parcel.received == (one, two)
        assert codes(parcel.report.errors) == ["scan.keyboard-layout"]
        assert refusal(bench.office.hand_over, us_layout(one + two)) == ["scan.keyboard-layout"] * 2


def test_an_empty_text_is_no_booking(bench):
    assert refusal(bench.office.hand_over, "") == ["ledger.unknown-serial"]
    assert bench.json("goods-in", typed="\r\n")["received"] == []


def test_too_long_a_scan_is_refused(bench):
    text = f"{A}\n" * 91_000
    assert refusal(bench.office.goods_in, text) == ["scan.too-long"]
    assert "scan.too-long" in bench.run("goods-in", typed=text, exits=1).output
    assert bench.office.goods_in(text[: 11 * 90_000]).received == (A,)


def test_a_search_term_gives_a_serial_only_if_it_is_exactly_one():
    for term in (f" {A} ", in_groups(A), zone(A), zone(A)[45:], us_layout(zone(A, end=" "))):
        assert scans.scanned_serial(term) == A
    assert scans.scanned_serial(in_groups(A)[:-2]) == A[:9]
    names = ("Szymborn-Oberhagenbrück, Yves Maria", "Krk Ngyn Ly", "Ly 04.11.1973", zone(A)[:44])
    for term in (*names, A + B, f"{A} Ly", "", "\0\udcff", "7" * 2_000_000):
        assert scans.scanned_serial(f" {term} ") == term.upper()
    for line in (zone(A)[:45], us_layout(zone(A)[:45]).lower()):
        assert scans.scanned_names(line) == zone(A)[5:44]
    assert scans.scanned_names("Szymborn; Yves") is None
