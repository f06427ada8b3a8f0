import os
import sys

import pytest

from tests.intake.helpers import FILES, ROW, check
from tests.rules.helpers import TODAY
from xpass._intake import Rows, check_rows, read_applications_table
from xpass._rules import Context
from xpass._wire import read_quality

PHOTO = FILES["lichtbild"][1]


@pytest.mark.parametrize(
    "path",
    [
        "bilder\\foto.jpg",
        ".\\Bilder\\FOTO.JPG",
        "bilder/../bilder/Foto.jpg",
        ' "bilder\\foto.jpg" ',
    ],
)
def test_paths_as_windows_users_write_them(desk, path):
    assert desk.sent(lichtbild=path).photo.data == PHOTO


def test_an_absolute_path_in_another_letter_case(desk):
    assert desk.sent(lichtbild=str(desk.folder / "bilder" / "FOTO.jpg")).photo.data == PHOTO


def test_a_file_name_with_decomposed_umlauts(desk):
    (desk.folder / "Mu\u0308ller.jpg").write_bytes(PHOTO)
    assert desk.sent(lichtbild="müller.jpg").photo.data == PHOTO


@pytest.mark.parametrize("path", ["weiss.jpg", "foto.jpg", "bilder/foto.jpg/x", "a\0b", "x" * 200])
def test_no_other_file_is_taken_instead(desk, path):
    (desk.folder / "weiß.jpg").write_bytes(PHOTO)
    assert desk.error("json", lichtbild=path).code == "intake.file-not-found"


def test_only_regular_files_are_read(desk):
    assert desk.error(lichtbild="bilder").code == "intake.not-a-file"


def test_the_limit_of_size(desk):
    (desk.folder / "a.jpg").write_bytes(bytes(2**20))
    (desk.folder / "b.jpg").write_bytes(bytes(2**20 + 1))
    assert desk.error(lichtbild="a.jpg").code != "intake.file-too-large"
    assert desk.error(lichtbild="b.jpg").code == "intake.file-too-large"


def test_a_fault_in_the_quality_file_names_the_row_not_its_own_line(desk):
    (desk.folder / "x.xml").write_bytes(b"\n" * 9 + b"<xinfos>")
    found = desk.error(xinfos="x.xml")
    assert (found.code, found.field) == ("xml.malformed", "xinfos")
    assert found.file.endswith("antraege.csv")


def test_rows_with_files_held_in_memory(desk):
    held = dict(FILES.values())

    def read_file(path):
        if path not in held:
            raise PermissionError(13, "Permission denied")
        return held[path]

    upload = desk.save(ROW, desk.person(1)).read_bytes()
    rows = list(read_applications_table(upload, "upload.csv"))
    context = Context(today=TODAY)
    source = Rows(rows=rows, read_file=read_file, file="u.csv")
    result = check_rows(source, context, read_quality=read_quality).public()
    assert result.entries[0].application() == desk.sent()
    (found,) = result.report
    assert found.describe().startswith(
        "u.csv, row 3, lichtbild: The file “bilder/foto1.jpg” cannot"
    )


if sys.platform == "linux":

    def test_a_pipe_is_not_waited_for(desk):
        os.mkfifo(desk.folder / "pipe")
        assert desk.error(lichtbild="pipe").code == "intake.not-a-file"
        assert [found.code for found in check(desk.folder / "pipe").report] == ["table.not-a-file"]

    def test_two_files_that_differ_only_in_case(desk):
        (desk.folder / "bilder" / "FOTO.jpg").write_bytes(b"someone else")
        assert desk.sent(lichtbild="bilder\\foto.jpg").photo.data == PHOTO
        assert desk.error(lichtbild="bilder\\Foto.jpg").code == "intake.file-ambiguous"

    @pytest.mark.parametrize("path", ["C:\\bilder\\foto.jpg", "\\\\server\\bilder\\foto.jpg"])
    def test_drives_and_shares_are_named_as_the_cause(desk, path):
        assert desk.error(lichtbild=path).code == "intake.file-on-windows"
