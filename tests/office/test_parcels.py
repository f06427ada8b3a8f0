"""Goods-in: which shipments a parcel is, what is missing from it, and what strayed in."""

import pytest

from tests.office.helpers import codes, people, refusal, replacement, serial, with_yes
from tests.office.test_cases import listed
from xpass.records import ReplyType

A, B, C, D, E, F, G, H = map(serial, range(1, 9))


def ship(bench, first, count, note=None):
    order = bench.order(people(count, first=first))
    bench.answer(order, ReplyType.DELIVERY, delivery_note=note)
    return order


def test_only_the_parcels_own_shipment_has_missing_documents(bench):
    own, other = ship(bench, 1, 4, "0017"), ship(bench, 5, 4, "0018")
    parcel = bench.office.goods_in(A, B, C, E)
    assert (parcel.missing, parcel.strays, parcel.delivery_notes) == ((D,), (E,), ("0017",))
    names = {document.serial: document.name for document in bench.office.status()}
    missing, stray = (found.message() for found in parcel.report)
    assert f"{D} ({names[D]}; order {own.number})" in missing
    assert f"{E} ({names[E]}; order {other.number})" in stray
    assert listed(bench) == [("missing_from_parcel", D)]

    parcel = bench.office.goods_in(F, G, H, D)
    assert (parcel.missing, parcel.strays, listed(bench)) == ((), (D,), [])


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_scan_list_as_notepad_saves_it(sqlite_bench, encoding):
    ship(sqlite_bench, 1, 2)
    scanned = f"{A}\r\n{B}\r\n".encode(encoding)
    assert sqlite_bench.json("goods-in", typed=scanned)["received"] == [A, B]


def test_one_lieferschein_may_cover_several_orders(bench):
    ship(bench, 1, 2, "17")
    ship(bench, 3, 1, "17")
    ship(bench, 4, 1, "18")
    parcel = bench.office.goods_in(A, B, D)
    assert (parcel.missing, parcel.strays, parcel.delivery_notes) == ((C,), (D,), ("17",))


def test_the_lieferschein_decides_which_shipment_a_parcel_is(sqlite_bench):
    bench = sqlite_bench
    ship(bench, 1, 3, "000017")
    ship(bench, 4, 2, "000018")
    assert refusal(bench.office.goods_in, A, delivery_note="19") == ["parcel.unknown-note"]
    assert set(bench.states()) == {"shipped"}
    parcel = bench.json("goods-in", A, D, E, "--delivery-note", "17")
    assert (parcel["missing"], parcel["strays"]) == ([B, C], [D, E])
    assert parcel["documents"][0]["delivery_note"] == "000017"


@pytest.mark.parametrize("ending", ["lost", "replaced", "undone"])
def test_a_missing_document_stays_a_case_until_it_is_settled(sqlite_bench, ending):
    bench = sqlite_bench
    ship(bench, 1, 2)
    bench.office.goods_in(A)
    bench.wait(days=8)
    assert listed(bench) == [("missing_from_parcel", B)]
    if ending == "lost":
        bench.office.lose(B)
        bench.office.goods_in(A)
    elif ending == "replaced":
        bench.office.complain([replacement(people(2)[1], C)])
        found, again = bench.office.goods_in(B), bench.office.goods_in(B)
        assert (found.received, again.repeated) == ((B,), (B,))
        assert codes(found.report) == ["parcel.replaced"]
        last = bench.office.history(B)[-1]
        assert (last.event, last.state) == ("received", "complained")
        assert listed(bench) == [("surplus", B, C)]
        bench.office.void(B, reason="geschreddert")
    else:
        bench.office.undo(A)
    assert listed(bench) == ([("not_arrived", A, B)] if ending == "undone" else [])


def test_a_notice_that_comes_after_its_parcel_shows_what_was_missing(sqlite_bench):
    order = sqlite_bench.order(people(3))
    sqlite_bench.office.goods_in(A, B)
    sqlite_bench.answer(order, ReplyType.DELIVERY)
    assert listed(sqlite_bench) == [("missing_from_parcel", C)]


def test_a_second_hand_over_says_who_made_the_first(sqlite_bench):
    ship(sqlite_bench, 1, 1)
    with_yes("counter.no-goods-in", sqlite_bench.office.as_clerk("berta").hand_over, A)
    assert "berta handed it over on" in sqlite_bench.run("hand-over", A, exits=1).output
