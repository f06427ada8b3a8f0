import tracemalloc
from datetime import date
from decimal import Decimal
from pathlib import Path
from uuid import UUID

import pytest

from tests.intake.helpers import FILES, ROW, check, places
from tests.rules.helpers import application, info, picture
from xpass._intake import checking, results
from xpass._report import InputError
from xpass.records import Image, Product


@pytest.mark.parametrize(("kind", "first"), [("csv", 2), ("xlsx", 2), ("json", 1)])
def test_one_run_reports_all_faults_of_all_rows(desk, kind, first):
    rows = (
        desk.person(1, familienname="von\nArnim"),
        desk.person(2, geburtsdatum="?", groesse="groß", geschlecht="", geburtsort="Hồ"),
        desk.person(3),
        desk.person(4, produktart="", unterschrift="fehlt.jpg"),
    )
    result = check(desk.save(*rows, kind=kind))
    assert {(found.row - first, found.field) for found in result.report.errors} == {
        (1, "geburtsdatum"),
        (1, "groesse"),
        (1, "geschlecht"),
        (1, "geburtsort"),
        (3, "produktart"),
        (3, "unterschrift"),
    }
    assert len(result.report.errors) == 6
    assert [entry.ok for entry in result.entries] == [True, False, True, False]
    assert result.entries[1].printed["familienname"].lines == ("Größer",)
    with pytest.raises(InputError, match="geburtsdatum"):
        result.entries[1].application()


def test_a_row_whose_cells_slipped_gets_one_finding(desk):
    path = desk.save(desk.person(1), desk.person(2, wohnort="A|B"), desk.person(3))
    path.write_bytes(path.read_bytes().replace(b"|", b";"))
    result = check(path)
    assert places(result) == [("table.row-long", 3, None)]
    assert [entry.ok for entry in result.entries] == [True, False, True]


def test_too_many_rows_are_refused_before_any_is_checked(desk):
    (path := desk.folder / "lang.csv").write_text("vorname\n" + "Anna\n" * 50_001)
    steps = []
    result = check(path, progress=lambda *step: steps.append(step))
    assert (places(result), steps) == ([("table.too-many-rows", None, None)], [])


def test_the_check_gives_up_on_a_flood_of_errors_and_nothing_can_be_sent(desk, monkeypatch):
    monkeypatch.setattr(checking, "MAX_ERRORS", 1)
    result = check(desk.save(desk.person(1), *(desk.person(n, groesse="?") for n in (2, 3, 4))))
    assert places(result)[0] == ("table.too-many-findings", None, None)
    assert [entry.ok for entry in result.entries] == [False] * 3


def test_faults_of_the_file_are_findings_too(desk):
    result = check(str(desk.folder / "fehlt.csv"))
    assert (result.ok, result.entries, places(result)) == (
        False,
        (),
        [("table.not-found", None, None)],
    )


@pytest.mark.parametrize("text", ["[]", '{"antraege": []}', ";".join(ROW)])
def test_a_file_without_applications(desk, text):
    (path := desk.folder / "leer").write_text(text)
    assert places(check(path)) == [("intake.no-applications", None, None)]


def test_a_vendors_own_objects(desk, monkeypatch):
    monkeypatch.chdir(desk.folder)
    typed = {
        "produktart": Product.PASSPORT,
        "groesse": Decimal("1.71"),
        "referenz": UUID(int=7),
        "geburtsdatum": date(1979, 11, 17),
        "lichtbild": FILES["lichtbild"][1],
        "unterschrift": Path(ROW["unterschrift"]),
        "fingerabdruck_links": Image(data=FILES["fingerabdruck_links"][1]),
        "xinfos": [info(), info(7, 2)],
    }
    other = application(serial="0729073820", photo=picture(comment="2"))
    result = check(iter([ROW | typed, other, "text"]))
    assert places(result) == [("table.not-an-object", 3, None)]
    assert result.entries[0].application() == desk.sent(referenz=str(UUID(int=7)))
    assert result.entries[1].application().family_name == ("Lindqvist",)


def test_a_single_object_and_its_misspelt_key(desk, monkeypatch):
    monkeypatch.chdir(desk.folder)
    assert check(application()).ok
    result = check(ROW | {"birth_nme": "Lenz"})
    assert places(result) == [("intake.column-misspelt", 1, "geburtsname")]
    assert not result.entries[0].ok


def test_progress_counts_the_rows_that_are_not_empty(desk):
    steps = []
    path = desk.save(desk.person(1), {}, desk.person(2))
    check(path, progress=lambda *step: steps.append(step))
    assert steps == [(1, 2), (2, 2)]


def test_no_name_in_a_repr(desk):
    assert "Größer" not in repr(check(desk.save(ROW | {"groesse": "Größer"})))


@pytest.fixture
def no_room(monkeypatch):
    monkeypatch.setattr(results, "KEPT_BYTES", 0)


@pytest.mark.usefixtures("no_room")
def test_later_rows_are_read_again_from_any_folder(desk, monkeypatch):
    alone = check(desk.save(desk.person(2))).entries[0].application()
    monkeypatch.chdir(desk.folder)
    result = check(desk.save(desk.person(1), desk.person(2)).name)
    monkeypatch.chdir(desk.folder.parent)
    assert result.entries[1].application() == alone


@pytest.mark.usefixtures("no_room")
@pytest.mark.parametrize("column", list(FILES)[:4])
@pytest.mark.parametrize("remove", [False, True])
def test_a_file_changed_after_the_check_is_never_sent(desk, column, remove):
    row = desk.person(1)
    (later,) = check(desk.save(row)).entries
    path = desk.folder / row[column]
    path.unlink() if remove else path.write_bytes(path.read_bytes() + b"\n")
    with pytest.raises(InputError, match=r"csv, row 2: .*intake\.file-changed"):
        later.application()


def test_files_within_the_bound_are_sent_as_they_were_checked(desk):
    (kept,) = check(desk.save(ROW)).entries
    before = kept.application()
    for path, _ in FILES.values():
        (desk.folder / path).unlink()
    assert kept.application() == before


@pytest.mark.usefixtures("no_room")
def test_a_callers_list_changed_after_the_check(desk, monkeypatch):
    monkeypatch.chdir(desk.folder)
    lines, photo = ["von", "Arnim"], bytearray(picture())
    later = check([desk.person(1), desk.person(2, familienname=lines, lichtbild=photo)]).entries[1]
    lines.append("Trần")
    photo.clear()
    sent = later.application()
    assert (sent.family_name, sent.photo.data) == (("von", "Arnim"), picture())


@pytest.mark.usefixtures("no_room")
def test_images_of_later_rows_are_not_held(desk):
    (desk.folder / "gross.jpg").write_bytes(picture(size=(630, 188), comment="x" * 60_000))
    path = desk.save(*(desk.person(number, unterschrift="gross.jpg") for number in range(50)))
    assert check(path).ok
    tracemalloc.start()
    result = check(path)
    held = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert held < len(result.entries) * 15_000
