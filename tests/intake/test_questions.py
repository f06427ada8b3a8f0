"""What a file leaves in doubt stops its row, under the same id through every door."""

import io

from tests.intake.helpers import ROW, check, places
from tests.intake.test_stored import CONTEXT, stored
from xpass._client.checking import check_stored


def in_code_page(path, encoding):
    path.write_bytes(path.read_bytes().decode().encode(encoding))
    return path


def test_a_misread_name_is_asked_about_alike_from_a_path_a_stream_and_the_tray(desk, monkeypatch):
    monkeypatch.chdir(desk.folder)
    path = in_code_page(desk.save(desk.person(1), desk.person(2, familienname="Dvořák")), "cp1250")
    (found,) = check(path).report
    assert (found.severity, found.row, found.field) == ("question", 3, "familienname")
    assert "Dvoøák" in found.message()
    rows, files = stored(path)
    for result in check(io.BytesIO(path.read_bytes())), check_stored(CONTEXT, rows, files.get):
        assert [one.id for one in result.report] == [found.id]


def test_a_path_that_is_found_was_not_misread(desk):
    (desk.folder / "bilder/foto.jpg").rename(desk.folder / "Søren.jpg")
    path = in_code_page(desk.save(ROW | {"lichtbild": "Søren.jpg"}), "cp1252")
    assert places(check(path)) == []


def test_no_cut_in_the_last_row_goes_unnoticed(desk):
    people = [desk.person(number, wohnort="Bad Probstheim") for number in (1, 2)]
    path = desk.save(*people)
    whole = path.read_bytes().rstrip()
    for end in range(whole.rindex(b"\n") + 2, len(whole) - len(ROW["xinfos"])):
        path.write_bytes(whole[:end])
        report = check(path).report
        assert report.errors or report.questions, whole[end - 20 : end]
    path.write_bytes(whole)
    assert places(check(path)) == []
