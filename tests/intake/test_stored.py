"""A stored row checks exactly as its source does, and a checked application survives JSON."""

import base64
import hashlib
import math
import random
from datetime import UTC, date, datetime
from decimal import Decimal

import pytest

from tests.intake.helpers import FILES, ROW, TRAVEL
from tests.rules.helpers import TODAY, application, info, picture
from xpass._client.checking import check_in, check_stored
from xpass._intake import capture, checking, results
from xpass._office.tray.stored import StoredApplication
from xpass._report import InputError
from xpass._rules import Context, check_application
from xpass.records import Image, Product, Rating, Remark, Score, SystemInfo
from xpass.records._checked import CheckedApplication

CONTEXT = Context(today=TODAY, draws_serials=True)
PHOTO = FILES["lichtbild"][1]
NOT_A_NUMBER = info().model_copy(
    update={"ratings": (Rating(passed=True, scores=(Score(id="a", value=math.inf),)),)}
)
TEXT_CELLS = {
    "produktart": ["262", "Reisepass", "3,14", "", 314],
    "seriennummer": ["729073831", "7,29E+08", 729073831, "", '="0729073831"'],
    "referenz": ["A-1", 17, 1e17, " x "],
    "antragsdatum": ["2024-06-03", "03/06/2024", "", 45446],
    "familienname": ["von\nArnim", "Arnim\n", "A\r\nB", "#NV", 7, "x" * 2001, "Hồ", ""],
    "geburtsname": ["NULL", "Lenz", " "],
    "titel": ["Dr.", "Dr.\nmed.", True],
    "geburtsdatum": ["XX.XX.1979", "1979", "31.02.1979"],
    "groesse": ["1,71 m", 1.71, 171.0, "---", "groß", ""],
    "testantrag": ["ja", True, False, "vielleicht"],
    "land": ["FRA, ita"],
    "lichtbild": ["fehlt.jpg", "bilder", "", 5, "bilder\\FOTO.JPG", "bilder/links.bin"],
    "fingerabdruck_links": [""],
    "xinfos": ["", "bilder/foto.jpg", "bilder/xinfos.xml\nfehlt.xml"],
}
JSON_CELLS = {
    "familienname": [
        ["Größer"],
        ["von", "Arnim"],
        ["a\nb", "c"],
        ["a", 1],
        {"a": 1},
        [""],
        ["NULL"],
    ],
    "geburtsname": [["NULL"], ["", "Lenz"], ['="Lenz"', "Ott"]],
    "titel": [["Dr."], ["-"]],
    "land": [["FRA", "ITA"]],
    "groesse": [math.nan, 10**50],
    "lichtbild": [{"base64": base64.b64encode(PHOTO).decode()}, {"base64": "?"}, ["a"], {"a": 1}],
    "xinfos": [["bilder/xinfos.xml"], [{"kind": "PH"}]],
}
PYTHON_CELLS = {
    "produktart": [Product.PASSPORT_EXPRESS],
    "antragsdatum": [
        date(2024, 6, 3),
        datetime(2024, 6, 2, 23, tzinfo=UTC),
        datetime.fromisoformat("2024-06-03"),
    ],
    "vorname": [date(2024, 6, 3), b"Anna", "A\ud800"],
    "groesse": [Decimal("1.71")],
    "lichtbild": [
        PHOTO,
        Image(data=PHOTO, description="neu", format="JPG2000"),
        Image(location="x"),
    ],
    "xinfos": [[info(), info(7, 2)], FILES["xinfos"][1]],
    "system": [SystemInfo(software="a", hardware="b"), {"software": 1}, None],
}
FIELDS = {
    "family_name": [("Größer",), ("von", "Arnim"), "", (), ("a\nb",), "#NV", '="Ott"', "x" * 2500],
    "birth_name": ["NULL", " "],
    "serial": [None, "", " 0729073831", "7,29E+08"],
    "reference": ["A-1", " A-1", "1E+5"],
    "birth_date": ["17.11.1979", "1979-XX-XX", "1905-06-01"],
    "height": [5, 1000, "---"],
    "nationality": ["deutsch", "D"],
    "countries": [("fra",), ("F RA",), ("FRA", "ITA")],
    "remarks": [(Remark.REFUGEE, Remark.DISPLACED)],
    "valid_until": [date(2030, 1, 1)],
    "specimen": [True],
    "photo": [None, Image(), Image(data=PHOTO, description="neu"), Image(data=b"x" * (2**20 + 1))],
    "quality": [(), (NOT_A_NUMBER, info(7, 2))],
    "system": [SystemInfo(software="a", hardware="b", version="1")],
}


def varied(chance, *choices):
    cells = [(column, cell) for one in choices for column, cells in one.items() for cell in cells]
    singly = [{column: cell} for column, cell in cells]
    return [{}, *singly, *(dict(chance.sample(cells, 3)) for _ in range(30))]


def stored(source):
    rows, files = [], {}
    for number, row, data in capture(source):
        assert read_again(row).digest == row.digest
        assert row.file_digests == data.keys()
        rows.append((number, read_again(row)))
        files |= data
    return rows, files


def outline(result):
    return [
        (
            (row.row, row.serial, row.reference, row.product, row.printed, row.checked),
            sorted(
                f"{f.row} {f.field} {f.code} {f.message('de')} {f.suggestion}" for f in row.findings
            ),
            row.checked and row.checked.application(result.images.read),
        )
        for row in result.rows
    ]


@pytest.mark.parametrize("kind", ["csv", "xlsx", "json", "mappings", "records"])
def test_stored_rows_check_as_their_source_does(desk, monkeypatch, kind):
    monkeypatch.chdir(desk.folder)
    chance = random.Random(kind)
    if kind == "records":
        source = [application(**changes) for changes in varied(chance, FIELDS)]
    else:
        more = {"json": [JSON_CELLS], "mappings": [JSON_CELLS, PYTHON_CELLS]}.get(kind, [])
        source = [ROW | changes for changes in varied(chance, TEXT_CELLS, *more)]
        source += [ROW | TRAVEL]
    for number, one in enumerate(source):  # so that no row is a repeat of another
        if kind == "records" and one.serial == source[-1].serial is not None:
            source[number] = one.model_copy(
                update={"serial": None, "reference": one.reference or str(number)}
            )
        elif kind != "records" and one["seriennummer"] == ROW["seriennummer"]:
            source[number] = {"referenz": str(number)} | one | {"seriennummer": ""}
    if kind in ("csv", "xlsx", "json"):
        source = desk.save(*source, kind=kind)
    rows, files = stored(source)
    original = check_in(CONTEXT, source, None)
    for again, first in zip(
        outline(check_stored(CONTEXT, rows, files.__getitem__)), outline(original), strict=True
    ):
        assert again == first
    alone = check_stored(CONTEXT, rows, files.__getitem__, repeats=False)
    assert 5 < sum(row.ok for row in alone.rows) < len(rows) - 5
    for row in alone.rows:
        assert not row.ok or CheckedApplication.from_json(row.checked.to_json()) == row.checked


def test_a_checked_application_is_the_prepared_one_and_each_image_is_hashed_once(monkeypatch):
    hashed, sha256 = [], hashlib.sha256
    monkeypatch.setattr(hashlib, "sha256", lambda data: hashed.append(data) or sha256(data))
    given = application()
    result = check_in(CONTEXT, given, None)
    checked = result.rows[0].checked
    assert checked.application(result.images.read) == check_application(given, CONTEXT).application
    assert hashed.count(given.photo.data) == 1
    assert checked.image_digests["lichtbild"] == sha256(given.photo.data).hexdigest()
    assert checked.without_images.photo.data == b""


def test_the_digest_ignores_serial_system_and_quality_and_nothing_else():
    def digest(**changes):
        return check_in(CONTEXT, application(**changes), None).rows[0].checked.digest

    system = SystemInfo(software="a", hardware="b")
    assert digest() == digest(serial="0729073820", system=system, quality=())
    photo = application().photo.data
    others = (
        digest(photo=picture(comment="2")),
        digest(photo=Image(data=photo, description="neu")),
        digest(height=150),
        digest(reference="A"),
    )
    assert len({digest(), *others}) == 5
    assert (digest()[:2], len(digest())) == ("2:", 32)


def test_the_digest_of_a_row_ignores_its_place_and_the_names_of_its_files(desk):
    (desk.folder / "kopie.jpg").write_bytes(PHOTO)
    source = desk.save(ROW, ROW | {"lichtbild": "kopie.jpg"}, ROW | {"groesse": "172"})
    first, copy, taller = (row for _, row in stored(source)[0])
    assert first.digest == copy.digest != taller.digest
    assert copy.files["lichtbild"][0].name == "kopie.jpg"


def errors(row, files):
    result = check_stored(CONTEXT, [(1, row)], files.__getitem__)
    return [(found.code, found.field) for found in result.report.errors]


def test_a_fault_stays_until_its_column_is_edited(desk):
    [(_, row)], files = stored(desk.save(ROW | {"lichtbild": "fehlt.jpg"}))
    (desk.folder / "fehlt.jpg").write_bytes(PHOTO)
    row, _ = row.changed({"Größe": "172", "wohnort": None})
    assert ("intake.file-not-found", "lichtbild") in errors(row, files)
    assert "wohnort" not in row.cells
    row, new = row.changed({"lichtbild": desk.folder / "fehlt.jpg", "wohnort": "Kiel"})
    assert (errors(row, files | new), row.cells["groesse"]) == ([], "172")
    with pytest.raises(InputError, match="no-such-column"):
        row.changed({"nachname": "Lenz"})


def test_a_slipped_row_stays_faulty_until_it_is_accepted(desk):
    path = desk.save(ROW | {"wohnort": "A|B"})
    path.write_bytes(path.read_bytes().replace(b"|", b";"))
    [(_, row)], files = stored(path)
    assert errors(row, files) == [("table.row-long", None)]
    assert ("table.row-long", None) not in errors(row.vouched_for("berta"), files)
    assert row.vouched_for("berta").findings[-1].accepted_by == "berta"


def test_saving_the_same_text_keeps_a_given_line():
    [(_, row)], _ = stored(application(family_name=("Größer",)))
    assert row.changed({"familienname": "Größer"})[0].digest == row.digest
    assert "familienname" not in row.changed({"familienname": "Kleiner"})[0].exact


def test_a_half_filled_file_is_captured_but_a_misspelt_column_is_an_error(desk):
    for row, codes in (
        ({"vorname": "Anna"}, []),
        (ROW | {"geburtsnme": "Ott"}, ["intake.column-misspelt"]),
    ):
        captured = capture(desk.save(row))
        assert len(list(captured)) == 1
        assert [found.code for found in captured.findings] == codes


def test_stored_images_past_the_bound_are_read_again(monkeypatch):
    monkeypatch.setattr(results, "KEPT_BYTES", 0)
    rows, files = stored(application())
    result = check_stored(CONTEXT, rows, files.__getitem__)
    digest = result.rows[0].checked.image_digests["lichtbild"]
    assert result.images.read(digest) == application().photo.data
    files[digest] += b"\0"
    with pytest.raises(InputError, match="file-changed"):
        result.images.read(digest)


def test_packed_quality_data_come_back_whole(monkeypatch):
    given = application(quality=(NOT_A_NUMBER, info(7, 2)))
    whole = check_in(CONTEXT, given, None).rows[0].checked
    monkeypatch.setattr(checking, "UNPACKED_ROWS", 0)
    result = check_in(CONTEXT, given, None)
    packed = result.rows[0].checked.with_numbers(serial=given.serial)
    assert packed.without_images.quality == ()
    assert packed.application(result.images.read).quality == given.quality
    stored = CheckedApplication.from_json(packed.to_json())
    assert stored.application(result.images.read).quality == given.quality
    assert stored.digest == packed.digest == whole.digest


def test_a_faulty_row_has_what_a_preview_needs(desk):
    changes = {"geschlecht": "?", "titel": "Dr.", "geburtsname": "Ott", "testantrag": "ja"}
    (row,) = check_in(CONTEXT, desk.save(ROW | changes), None).rows
    assert row.plain_values() == {
        "geburtsdatum": "17.11.1979",
        "nationalitaet": "D",
        "antragsdatum": "03.06.2024",
        "gueltig_bis": "02.06.2034",
        "groesse": "171 cm",
        "testantrag": "MUSTER",
    }
    prefixes = [row.printed[name].prefix for name in ("familienname", "geburtsname", "vorname")]
    assert prefixes == ["Dr. ", "GEB. ", ""]


def read_again(row):
    return StoredApplication.from_json(StoredApplication(row=row).to_json()).row
