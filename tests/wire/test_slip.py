"""The Bestellschein."""

import pytest

from tests.wire.helpers import PASSPORTS, TRAVEL_DOCUMENTS, application, order
from xpass._wire import order_slip
from xpass._wire.slip import slip_excerpt, slip_parts
from xpass.records import Product


def squeezed(order, language):
    return [" ".join(line.split()) for line in order_slip(order, language).splitlines()]


def test_a_small_order_in_german():
    expected = """\
Bestellschein
=============
Behörde:                  0815
Bestellnummer:            08150014
Produktart:               314 (Reisepass)
Bestellt am:              06.05.2024 12:00 Uhr
Anträge:                  1

Antrag 1: 0815000014
--------------------
Familienname:             Fabelová
Vornamen:                 Zoë
Geburtsdatum:             XX.07.1990
Geburtsort:               Au
Geschlecht:               F
Größe:                    95 cm
Augenfarbe:               GRÜN
Wohnort:                  Musterstadt
Antragsdatum:             02.05.2024
"""
    assert order_slip(order(), "de") == expected


def test_names_stand_line_by_line_as_they_are_printed():
    lines = squeezed(PASSPORTS, "en")
    start = lines.index("Family name: Dr. Fabelová")
    assert lines[start + 1 : start + 3] == ["von Au", "Birth name: GEB. Nebel"]
    assert lines[0] == "Order slip for replacements"
    assert {
        "Specimens among them: 1",
        "Packaging: carton",
        "Overprint: MUSTER",
        "Valid until: 2026-01-01",
        "Replaces: 0815000999",
        "File number: PA 7",
        "Images: photo, signature, left fingerprint, right fingerprint",
    } <= set(lines)


def test_countries_are_headed_by_what_they_mean_for_the_product():
    lines = set(squeezed(TRAVEL_DOCUMENTS, "en"))
    assert {"Valid for: FRA D", "Valid for: all countries", "Not valid for: SYR"} <= lines
    refugee = order(application(product="246", countries=["SYR"] * 15))
    assert squeezed(refugee, "en")[-2:] == ["Not valid for:" + " SYR" * 14, "SYR"]


@pytest.mark.parametrize("language", ["de", "en"])
def test_every_product_has_its_name(language):
    named = {p: squeezed(order(application(product=p)), language)[4] for p in Product}
    assert all(p in line and ("xpress" in line) == p.express for p, line in named.items())


@pytest.mark.parametrize("product", [Product.PASSPORT, Product.FOREIGNER_DOCUMENT])
def test_the_parts_for_a_table_have_every_line_of_the_text(product):
    whole = order(application(product=product, family_name=("Fabel: ová", "von Au")))
    german, english = (slip_parts(whole, language) for language in ("de", "en"))
    assert [[*part.rows] for part in german] == [[*part.rows] for part in english]
    head, holder = german
    assert (head.heading, holder.heading) == ("Bestellschein", "0815000014")
    assert holder.rows["family-name"] == ("Fabel: ová", "von Au")
    values = [line[26:] for line in order_slip(whole, "de").splitlines() if line[26:]]
    assert [line for part in german for lines in part.rows.values() for line in lines] == values


def test_an_excerpt_has_one_persons_part_whatever_the_labels_say():
    other = application(serial="0815000025", family_name="Nebel", replaces="0815000014")
    slip = order_slip(order(application(), other), "de")
    reworded = slip.replace("Antrag 1:", "Nr. 1 /").replace("Familienname:", "Name der Person =")
    excerpt = slip_excerpt(reworded, {"0815000014"})
    assert excerpt.startswith("Nr. 1 / 0815000014")
    assert "Fabelová" in excerpt
    assert "Nebel" not in excerpt
    assert slip_excerpt(reworded, ()) == ""
