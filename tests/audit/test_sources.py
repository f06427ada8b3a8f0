import stat
import struct
import unicodedata
import zipfile
import zlib

import pytest

from tests.audit.helpers import codes, index, one_table, refusal, rows, save, table, zipped
from xpass._report import InputError
from xpass.audit import Carrier, Limits, check_carrier

ROW = [("1", "2")]


@pytest.fixture(params=["folder", "zip"])
def pack(request, tmp_path):
    """Hand a folder over as it is, or as a ZIP."""
    return lambda folder: (
        folder if request.param == "folder" else zipped(folder, tmp_path / "c.zip")
    )


@pytest.fixture
def folder(tmp_path):
    return tmp_path / "c"


@pytest.fixture
def archive(folder, tmp_path):
    return zipped(one_table(folder, "1;2"), tmp_path / "c.zip")


def test_a_wrapping_folder_and_a_file_in_a_sibling_folder(folder, pack):
    save(folder / "a" / "b", index(table(url="../data/./t.txt")), {"../data/t.txt": "1;2"})
    save(folder / "__MACOSX", "junk")
    assert (rows(pack(folder)), codes(pack(folder))) == (ROW, [])
    assert check_carrier(pack(folder)).tables[0].file == "a/data/t.txt"


def test_the_index_itself_may_be_given(folder):
    assert rows(one_table(folder, "1;2") / "index.xml") == ROW


def test_names_that_differ_in_letter_case_are_found_with_a_warning(folder, pack):
    files = {"index.xml": None, "INDEX.XML": index(table(url="Öl/t.csv"))}
    save(folder, None, {**files, unicodedata.normalize("NFD", "öL/T.CSV"): "1;2"})
    assert (rows(pack(folder)), codes(pack(folder))) == (ROW, ["letter-case"] * 2)


def test_a_backslash_is_an_error_that_reading_bridges(folder, pack):
    save(folder, index(table(url="d\\t.csv")), {"d/t.csv": "1;2"})
    assert (rows(pack(folder)), codes(pack(folder))) == (ROW, ["backslash"])


def test_sibling_carriers_are_all_checked_and_told_apart_by_file(folder, pack):
    one_table(folder / "2025", "1;2")
    one_table(folder / "2026", "3;4\r\n5;6")
    save(folder / "broken", "<DataSet>")
    result = check_carrier(pack(folder))
    assert [(t.file, t.rows) for t in result.tables] == [("2025/t.csv", 1), ("2026/t.csv", 2)]
    assert [found.file for found in result.report.errors] == ["broken/index.xml"]
    assert rows(pack(folder), "2025/T.csv") == ROW
    with pytest.raises(InputError, match=r"2025/t\.csv, 2026/t\.csv"):
        rows(pack(folder))


@pytest.mark.parametrize(
    ("url", "found"),
    [
        ("../secret.csv", "outside"),
        ("d/../../secret.csv", "outside"),
        ("..\\secret.csv", "outside"),
        ("{tmp}/secret.csv", "absolute-url"),
        ("file://{tmp}/secret.csv", "absolute-url"),
        ("C:secret.csv", "absolute-url"),
        ("http://example.invalid/t.csv", "absolute-url"),
        ("gone.csv", "no-file"),
        ("t.csv/x", "no-file"),
        ("", "no-file"),
        ("d", "not-a-file"),
    ],
)
def test_a_url_opens_only_a_file_inside(tmp_path, folder, pack, url, found):
    (tmp_path / "secret.csv").write_text("1;2")
    save(folder, index(table(url=url.format(tmp=tmp_path))), {"d/x": ""})
    assert codes(pack(folder)) == [found]
    with pytest.raises(InputError) as caught:
        rows(pack(folder))
    assert refusal(caught) == [f"audit.{found}"]


@pytest.mark.parametrize(("url", "target"), [("link", "secret.csv"), ("link/secret.csv", "")])
def test_a_link_out_of_the_folder_is_not_followed(tmp_path, folder, url, target):
    (tmp_path / "secret.csv").write_text("1;2")
    save(folder, index(table(url=url)))
    (folder / "link").symlink_to(tmp_path / target)
    assert codes(folder) == ["outside"]


def test_a_link_inside_the_folder_is_followed_and_a_loop_is_not(folder):
    save(folder, index(table(url="link") + table(name="u", url="loop")), {"t.csv": "1;2"})
    (folder / "link").symlink_to("t.csv")
    (folder / "loop").symlink_to("loop")
    assert (rows(folder), codes(folder)) == (ROW, ["not-a-file"])


def test_no_index_is_looked_for_behind_a_link(tmp_path, folder):
    folder.mkdir()
    (folder / "link").symlink_to(one_table(tmp_path / "other", ""))
    assert codes(folder) == ["no-index"]


def test_a_url_that_fits_two_files_opens_neither(folder, pack):
    save(folder, index(table(url="T.CSV")), {"t.csv": "1;2", "T.csv": "3;4"})
    with pytest.raises(InputError) as caught:
        rows(pack(folder))
    assert refusal(caught) == ["intake.file-ambiguous"]


def test_what_is_no_carrier(tmp_path):
    (tmp_path / "t.csv").write_text("1;2")
    assert codes(tmp_path / "t.csv") == codes(tmp_path / "gone") == ["not-a-carrier"]
    assert codes(tmp_path / ("x" * 300)) in (["unreadable"], ["not-a-carrier"])
    with pytest.raises(InputError) as caught:
        Carrier(tmp_path)
    assert refusal(caught) == ["audit.no-index"]


@pytest.mark.parametrize(
    ("name", "mode"), [("../x", 0), ("/x", 0), ("C:/x", 0), ("..\\x", 0), ("x", stat.S_IFLNK)]
)
def test_a_zip_entry_that_leads_out_is_an_error(archive, name, mode):
    entry = zipfile.ZipInfo(name)
    entry.external_attr = mode << 16
    with zipfile.ZipFile(archive, "a") as more:
        more.writestr(entry, "x")
    assert (rows(archive), codes(archive)) == (ROW, ["outside"])


def test_a_zip_with_one_name_twice_is_refused(archive):
    with zipfile.ZipFile(archive, "a") as more:
        more.writestr("./t.csv", "3;4")
    assert codes(archive) == ["zip-twice"]


@pytest.mark.parametrize("name", ["ää".encode("cp437") + b"xx", "ää".encode()])
def test_zip_names_without_a_declared_encoding(tmp_path, folder, name):
    url = "ääxx" if name.endswith(b"xx") else "ää"
    path = zipped(save(folder, index(table(url=url)), {"@@@@": "1;2"}), tmp_path / "c.zip")
    path.write_bytes(path.read_bytes().replace(b"@@@@", name))
    assert rows(path) == ROW


@pytest.mark.parametrize(
    ("url", "version", "summed", "true_name", "expected"),
    [
        ("Łódź.csv", 1, b"L.csv", "Łódź.csv".encode(), []),
        ("d/¥ß.csv", 1, b"L.csv", "d\\¥ß.csv".encode(), []),
        ("L.csv", 1, b"before renaming", b"other.csv", []),
        ("L.csv", 2, b"L.csv", b"other.csv", []),
        ("L.csv", 1, b"L.csv", b"../L.csv", ["outside", "no-file"]),
        ("L.csv", 1, b"L.csv", b"index.xml", ["zip-twice"]),
        ("L.csv", 1, b"L.csv", b"\xff.csv", ["not-a-carrier"]),
    ],
)
def test_a_zip_name_in_the_unicode_path_field(
    tmp_path, folder, url, version, summed, true_name, expected
):
    path = zipped(save(folder, index(table(url=url))), tmp_path / "c.zip")
    field = struct.pack("<BL", version, zlib.crc32(summed)) + true_name
    entry = zipfile.ZipInfo("L.csv")
    entry.extra = b"UT\x01\x00\x00" + struct.pack("<HH", 0x7075, len(field)) + field
    with zipfile.ZipFile(path, "a") as more:
        more.writestr(entry, "1;2")
    assert codes(path) == expected
    assert expected or rows(path) == ROW


def test_a_zip_bomb_is_refused_unread(archive):
    assert codes(archive, limits=Limits(unpacked_bytes=100)) == ["zip-bomb"]
    with zipfile.ZipFile(archive, "a", zipfile.ZIP_DEFLATED) as more:
        more.writestr("zeros", bytes(33 * 2**20))
    assert codes(archive) == ["zip-bomb"]
    assert codes(archive, limits=Limits(zip_ratio=2000)) == []


def test_a_zip_with_a_huge_directory_is_refused(archive):
    with zipfile.ZipFile(archive, "a") as more:
        for number in range(80):
            more.writestr(f"{number}".ljust(60_000, "x"), "")
    assert codes(archive) == ["zip-entries"]


def test_a_zip_of_another_method_is_refused(tmp_path, folder):
    path = zipped(one_table(folder, ""), tmp_path / "c.zip", method=zipfile.ZIP_BZIP2)
    assert codes(path) == ["zip-method"]


def test_a_damaged_zip_entry_is_an_error(tmp_path, folder):
    path = zipped(one_table(folder, "123;456"), tmp_path / "c.zip", method=zipfile.ZIP_STORED)
    path.write_bytes(path.read_bytes().replace(b"123;456", b"123;457"))
    assert codes(path) == ["unreadable"]
