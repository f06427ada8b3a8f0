"""What cannot be sent is refused by its field, never dropped or mended."""

import pytest

from tests.wire.helpers import (
    COMPLAINT,
    DECISIONS,
    HEADER,
    LABEL,
    PRINTS,
    TRAVEL_DOCUMENTS,
    application,
    changed,
    order,
    refusal,
)
from xpass._wire import label_for, read_label, write_label, write_message
from xpass.records import Component, Image, Product, Rating, RoutingLabel, serial_number

TRAVEL = {"product": "262", "nationality": "XXA"}
WITH_AUX = changed(PRINTS, components=[Component(name="a", aux="b")])


@pytest.mark.parametrize(
    ("fields", "code", "field"),
    [
        ({"countries": ["FRA"]}, "not-on-product", "land"),
        ({"excluded_countries": ["FRA"]}, "not-on-product", "land_ausnahme"),
        ({"valid_everywhere": True}, "not-on-product", "gueltigfueralle"),
        ({"evidence": "Urkunde"}, "not-on-product", "unterlagen"),
        ({"remarks": ["HEIMATLOS"]}, "not-on-product", "optionaltext"),
        ({**TRAVEL, "artist_name": "Zoë"}, "not-on-product", "kuenstlerordensname"),
        ({**TRAVEL, "service_info": "Wien"}, "not-on-product", "dienstinfo"),
        ({**TRAVEL, "file_number": "7"}, "not-on-product", "passaktennummer"),
        ({**TRAVEL, "nationality": None}, "required", "nationalitaet"),
        ({**TRAVEL, "countries": ["D"], "valid_everywhere": True}, "invalid", "gueltigfueralle"),
        ({"serial": None}, "required", "seriennummer"),
        ({"family_name": ""}, "required", "familienname"),
        ({"given_names": ()}, "required", "vorname"),
        ({"birthplace": ()}, "required", "geburtsort"),
        ({"eye_colour": ""}, "required", "augenfarbe"),
        ({"residence": ()}, "required", "wohnort"),
        ({"contact": "room 4"}, "required", "grund"),
        ({"reason": "Chip"}, "required", "reklamiert"),
        ({"reason": "Chip", "replaces": "1"}, "invalid", "reklamiert"),
        ({"service_info": "Wien"}, "invalid", "dienstinfo"),
        ({"residence": (), "service_info": ("x",) * 6}, "service-lines", "dienstinfo"),
        ({"family_name": ("a\nb",)}, "illegal-character", "familienname"),
        ({"title": "Dr.\x00"}, "illegal-character", "titel"),
        ({"quality": [changed(PRINTS, note="\uffff")]}, "illegal-character", "xinfos"),
        ({"quality": [WITH_AUX]}, "no-place", "xinfos"),
        (
            {"quality": [changed(PRINTS, ratings=[Rating(passed=True, finger=11)])]},
            "invalid",
            "xinfos",
        ),
        ({"family_name": "Trần"}, "invalid", "familienname"),
        ({"family_name": "x" * 60}, "invalid", "familienname"),
        ({"birthplace": ("a",) * 4}, "invalid", "geburtsort"),
        ({"height": -5}, "invalid", "groesse"),
        ({"birth_date": "3.4.1985"}, "invalid", "geburtsdatum"),
        ({"photo": b"unchecked"}, "no-format", "lichtbild"),
        ({"signature": Image(format="JPG")}, "required", "unterschrift"),
        ({"left_print": Image(location="left.wsq")}, "draft", "fingerabdruck_links"),
        ({"photo": Image(data=b"x", format="JPG", description="x" * 501)}, "invalid", "lichtbild"),
    ],
)
def test_a_faulty_application(fields, code, field):
    found = refusal(write_message, order(application(**fields)))
    assert (found.code, found.field) == (f"wire.{code}", field)


@pytest.mark.parametrize(
    ("message", "code", "field"),
    [
        (order(slip=b""), "required", "bestellschein"),
        (order(slip_location="slip.txt"), "draft", "bestellschein"),
        (order(applications=()), "required", "antragsdaten"),
        (order(product="327"), "other-product", "produktart"),
        (order(number="1"), "invalid", "bestellnummer"),
        (order(application(), application()), "invalid", "persodokument"),
        (order(header=changed(HEADER, comment="\x1b")), "illegal-character", "kommentar"),
        (order(header=changed(HEADER, municipality="1")), "invalid", "absender"),
        (changed(COMPLAINT, documents=()), "invalid", "reklamation.reklamation"),
        (changed(DECISIONS, error_text="and this"), "invalid", "fehlertext"),
    ],
)
def test_a_faulty_message(message, code, field):
    found = refusal(write_message, message)
    assert (found.code, found.field) == (f"wire.{code}", field)


def test_half_a_surrogate_pair_is_refused():
    broken = order().model_copy(update={"external_key": "\ud800"})
    assert "U+D800" in refusal(write_message, broken).message()


def test_150_applications_fit_and_151_do_not():
    many = [application(serial=serial_number("0815", running)) for running in range(151)]
    assert write_message(order(*many[:150])).count(b"<antragsdaten ") == 150
    assert refusal(write_message, order(*many)).field == "anzahl"


def test_a_refusal_names_the_application_but_not_the_person():
    for name, place in (("Trần", "antragsdaten[2]"), ("Trần\x00", "Application 2")):
        second = application(serial="0815000025", family_name=name)
        message = refusal(write_message, order(application(), second)).message()
        assert place in message
        assert "Trần" not in message


def test_the_label_of_an_express_order():
    assert label_for(TRAVEL_DOCUMENTS) == RoutingLabel(
        authority="0815",
        case_number="08150014",
        product="563",
        created_at=HEADER.created_at,
        priority="E",
        external_key="key-1",
    )
    assert label_for(order()).priority is None


def test_the_label_of_a_complaint_names_the_replacement_order():
    label = label_for(changed(COMPLAINT, product=Product.PASSPORT_EXPRESS))
    assert (label.case_number, label.priority, label.external_key) == ("R08150014", None, None)


def test_a_faulty_label_is_refused():
    assert refusal(write_label, changed(LABEL, case_number="X")).field == "vorgangsnummer"
    assert refusal(write_label, changed(LABEL, external_key="\0")).field == "externerschluessel"
    assert refusal(read_label, write_message(COMPLAINT)).code == "wire.wrong-root"
    more = write_label(LABEL).replace(b"<status>", b"<extra/><status>")
    assert refusal(read_label, more).code == "wire.unsendable"
