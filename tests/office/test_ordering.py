from pathlib import Path

import pytest
from pydantic import ValidationError

import xpass
from tests.office.helpers import (
    codes,
    people,
    refusal,
    rejected,
    replacement,
    serial,
    with_yes,
)
from tests.security import peers
from xpass._wire import read_label, read_message
from xpass.sandbox import invent, write_applications


def opened(bench, path):
    signed = peers.xmlsec1_decrypt(path.read_bytes(), bench.folder / "certs/producer.key")
    return read_message(peers.message_of(signed)).message


def test_any_mix_becomes_orders_of_one_product_and_at_most_150(sqlite_bench):
    mix = people(2, product="408") + people(151, first=10) + people(1, first=200, product="246")
    sent = sqlite_bench.office.order(mix).orders
    assert [(o.number, o.product, len(o.serials)) for o in sent] == [
        ("07290013", "408", 2),
        ("07290020", "314", 150),
        ("07290037", "314", 1),
        ("07290044", "246", 1),
    ]
    assert sqlite_bench.outbox() == [order.file for order in sent]
    label = read_label(sent[0].file.with_suffix(".vkz").read_bytes())
    assert (label.case_number, label.priority, label.external_key) == ("07290013", "E", sent[0].id)


def test_the_slip_that_was_shown_is_the_one_that_is_signed(sqlite_bench):
    sqlite_bench.configure('# municipality = "07111000"', 'municipality = "07111000"')
    office = sqlite_bench.open(branch="02", packaging="11").as_clerk("Zimmer 4")
    (draft,) = office.prepare(people(2)).drafts
    shown = draft.slip
    sqlite_bench.wait(minutes=5)
    order = opened(sqlite_bench, office.send(draft).orders[0].file)
    assert order.slip.decode() == shown
    assert "Bestellschein" in shown
    header = order.header
    assert (header.user, header.municipality, header.branch) == ("Zimmer 4", "07111000", "02")
    assert order.packaging == "11"
    assert office.history(serial(1))[0].clerk == "Zimmer 4"


def test_one_error_stops_everything_unless_faulty_rows_are_skipped(bench):
    mixed = people(2) + people(1, first=3, family_name="Trần")
    assert len(refusal(bench.office.order, mixed)) == 1
    assert (bench.outbox(), bench.states()) == ([], [])
    dispatch = bench.office.order(mixed, skip_faulty=True)
    assert dispatch.orders[0].serials == (serial(1), serial(2))
    assert [found.row for found in dispatch.report.errors] == [3]


def test_a_fault_of_the_file_itself_cannot_be_skipped(sqlite_bench, tmp_path):
    file = write_applications(tmp_path / "a.csv", people(2))
    file.write_bytes(file.read_bytes().replace(b"geburtsname", b"geburtsnahme"))
    assert refusal(sqlite_bench.office.order, file, skip_faulty=True)
    assert sqlite_bench.outbox() == []


def test_the_same_applications_again_send_only_what_is_new(bench):
    bench.order(people(2))
    again = bench.office.order(people(3))
    assert again.orders[0].serials == (serial(3),)
    assert [(f.code, f.row) for f in again.report] == [("order.already-ordered", n) for n in (1, 2)]
    assert bench.office.order(people(3)).orders == ()
    assert len(bench.outbox()) == 2


def test_any_other_value_under_a_used_serial_is_an_error_not_a_repeat(sqlite_bench):
    (other,) = people(1, first=9)
    passport = people(1, given_names="Anna Lena")[0]
    diplomatic = people(1, first=2, product="330")[0]
    refugee = people(1, first=3, product="246", nationality="SYR", countries=("SYR",))[0]
    foreigner = people(1, first=4, product="262", nationality="SYR")[0]
    limited = foreigner.model_copy(
        update={"serial": serial(5), "valid_everywhere": False, "countries": ("FRA",)}
    )
    again = replacement(people(1, first=6)[0], serial(7))
    changes = [
        (passport, {name: getattr(other, name)})
        for name in ("photo", "signature", "left_print", "right_print", "family_name")
    ]
    changes += [
        (passport, {"given_names": "AnnaLena"}),
        (passport, {"birth_date": "1970-01-01"}),
        (passport, {"product": xpass.Product.PASSPORT_EXPRESS}),
        (passport, {"reference": "A"}),
        (diplomatic, {"file_number": "PA 1"}),
        (refugee, {"countries": ("IRQ",)}),
        (refugee, {"remarks": ["ASYLBERECHTIGT"]}),
        (foreigner, {"valid_everywhere": False, "excluded_countries": ("SYR",)}),
        (foreigner, {"evidence": "Taufschein"}),
        (limited, {"countries": ("ITA",)}),
        (again, {"reason": "Bild"}),
        (again, {"whereabouts": "Dokument fehlt"}),
    ]
    office = sqlite_bench.office
    for application in (passport, diplomatic, refugee, foreigner, limited):
        office.order(application, accept=[application.serial])
    office.complain(again, accept=[q.id for q in office.check(again).report.questions])
    for application, change in changes:
        (entry,) = office.check(application.model_copy(update=change)).entries
        assert not entry.ok, change.keys()
        assert codes(entry.findings)[-1] == "order.serial-used", change.keys()


def test_the_same_data_from_a_file_or_an_upgraded_system_are_a_repeat(sqlite_bench, tmp_path):
    applications = list(invent(len(xpass.Product) - 1, products=list(xpass.Product)[1:]))
    sqlite_bench.office.order(applications)
    system = {"system": {"software": "Melde 2", "hardware": "PC"}, "quality": ()}
    upgraded = [application.model_copy(update=system) for application in applications]
    for source in (write_applications(tmp_path / "a.csv", applications), upgraded):
        report = sqlite_bench.office.check(source).report
        assert report.ok
        assert codes(report).count("order.already-ordered") == len(applications)


@pytest.mark.parametrize("change", [{"surname": "X"}, {"familienname": "X"}, {"height": "tall"}])
def test_a_copy_with_a_wrong_name_or_type_is_refused(change):
    with pytest.raises(ValidationError):
        xpass.check(people(1, **change))


def test_a_draft_is_refused_if_the_ledger_has_moved_on(bench):
    bench.office.add_serials("100", "199")
    (drawn,) = bench.office.prepare(people(1, serial=None, reference="A")).drafts
    bench.order(people(1, reference="A"))
    bench.answer(bench.order(people(1, first=2)))
    bench.office.cancel(serial(2))
    (again,) = bench.office.prepare(people(1, first=2), reorder=True).drafts
    bench.office.undo(serial(2))
    for draft in (drawn, again):
        assert refusal(bench.office.send, draft) == ["ledger.ordered-meanwhile"]
    assert len(bench.outbox()) == 2


def test_a_draft_is_sent_once_however_often_it_is_asked_for(bench):
    (first,), (rival,) = (bench.office.prepare(people(2)).drafts for _ in range(2))
    bench.office.send(first)
    for draft in (first, rival):
        assert refusal(bench.office.send, draft) == ["ledger.ordered-meanwhile"]
    assert (len(bench.outbox()), bench.states()) == (1, ["sent", "sent"])


def test_the_settings_say_which_products_and_serials_are_ours(sqlite_bench):
    sqlite_bench.configure('# products = ["314", "327", "408", "424"]', "products = [314]")
    office = sqlite_bench.open()
    assert refusal(office.order, people(1, product="408")) == ["product.not-entitled"]
    assert refusal(office.order, people(1, authority="0730"))


def test_the_producers_own_schemas_give_the_spelling(sqlite_bench):
    theirs = sqlite_bench.folder / "theirs"
    theirs.mkdir()
    for path in (Path(__file__).parents[2] / "schemas").glob("*.xsd"):
        text = path.read_bytes().replace(b'"erstellungszeitpunkt"', b'"erstellungzeitpunkt"')
        (theirs / path.name).write_bytes(text)
    sqlite_bench.configure('# schemas = "schemas"', 'schemas = "theirs"')
    office = sqlite_bench.open()
    (draft,) = office.prepare(people(1)).drafts
    office.send(draft, plain_xml=sqlite_bench.folder / "plain")
    assert b"<erstellungzeitpunkt>" in (sqlite_bench.folder / f"plain/{draft.key}.xml").read_bytes()


def unnumbered(*references):
    listed = zip(people(len(references), serial=None), references, strict=True)
    return [person.model_copy(update={"reference": reference}) for person, reference in listed]


def test_a_reference_draws_the_next_serial_once(bench):
    bench.office.add_serials(serial(100), "104")
    bench.order(people(1, first=101))
    (abandoned,) = bench.office.prepare(unnumbered("A", "B")).drafts
    assert abandoned.serials == (serial(100), serial(102))
    assert bench.order(unnumbered("A", "B") + people(1, first=103)).serials == (
        *abandoned.serials,
        serial(103),
    )
    assert bench.order(unnumbered("A", "B", "C")).serials == (serial(104),)
    assert [document.serial for document in bench.office.status("B")] == [serial(102)]
    assert bench.office.serials_left() == 0
    assert refusal(bench.office.order, unnumbered("A", "B", "C", "D")) == ["ledger.no-serials"]


def test_drawing_goes_on_in_the_next_block_and_a_shortage_uses_none_up(bench):
    bench.office.add_serials("7", "7")
    assert refusal(bench.office.order, unnumbered("A", "B")) == ["ledger.no-serials"]
    bench.office.add_serials("500", "600")
    assert bench.order(unnumbered("A", "B")).serials == (serial(7), serial(500))


@pytest.mark.parametrize("same_file", [True, False])
def test_a_drawn_serial_that_someone_types_first_is_drawn_anew(bench, same_file):
    bench.office.add_serials("100", "199")
    bench.office.prepare(unnumbered("A"))
    typed = people(1, first=100)
    if not same_file:
        bench.order(typed)
    assert bench.order(unnumbered("A") + typed).serials[0] == serial(101)


@pytest.mark.parametrize(
    ("first", "last", "code"),
    [
        ("150", "250", "ledger.block-overlap"),
        ("300", "299", "ledger.block-reversed"),
        ("0729003000", "399", "ledger.block-bound"),
        ("0730003009", "399", "ledger.block-bound"),
        ("300", "100000", "ledger.block-bound"),
        ("３00", "399", "ledger.block-bound"),
    ],
)
def test_a_wrong_block_is_refused(sqlite_bench, first, last, code):
    sqlite_bench.office.add_serials("100", "199")
    assert refusal(sqlite_bench.office.add_serials, first, last) == [code]


def test_a_known_reference_with_other_data_or_another_serial_is_pointed_out(bench):
    bench.order(people(1, reference="A"))
    assert refusal(bench.office.order, people(1, first=2, serial=None, reference="A")) == [
        "order.reference-used"
    ]
    second = people(1, first=2, reference="A")
    assert with_yes("order.reference-known", bench.office.order, second).orders


def test_a_rejected_application_goes_out_again_only_when_asked_and_only_once(bench):
    bench.office.add_serials("100", "199")
    bench.answer(bench.order(people(2)), rejected=[serial(2)])
    assert rejected(bench.office) == [serial(2)]
    assert codes(bench.office.order(people(2)).report)[1] == "order.was-rejected"
    corrected = people(1) + people(1, first=2, given_names="Berichtigt")
    assert refusal(bench.office.order, corrected) == ["order.needs-new-serial"]

    second = bench.order(corrected, reorder=True)
    assert second.serials == (serial(100),)
    assert bench.office.order(corrected, reorder=True).orders == ()
    assert bench.office.status(serial(2))[0].successor == serial(100)
    assert rejected(bench.office) == []

    bench.answer(second, rejected=[serial(100)])
    assert bench.order(corrected, reorder=True).serials == (serial(101),)


def test_a_new_serial_under_the_same_reference_follows_the_rejected_one(bench):
    bench.answer(bench.order(people(1, reference="A")), rejected=[serial(1)])
    (rival,) = bench.office.prepare(people(1, serial=serial(3), reference="A")).drafts
    assert codes(bench.office.order(people(1, serial=serial(2), reference="A")).report) == []
    assert refusal(bench.office.send, rival) == ["ledger.ordered-meanwhile"]
    assert [(d.state, d.successor) for d in bench.office.status("A")] == [
        ("rejected", serial(2)),
        ("sent", None),
    ]
