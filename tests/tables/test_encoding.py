import codecs

import pytest

from tests.tables.helpers import read, refusal


def text(*names):
    return "name;zahl\r\n" + "".join(f"{name};1\r\n" for name in names)


def names(data):
    rows, findings = read(data)
    return [row["name"] for row in rows.values()], [code for code, _ in findings]


@pytest.mark.parametrize("mark", ["", "\ufeff", "\ufeff\ufeff"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be"])
def test_unicode_with_and_without_a_mark(encoding, mark):
    assert names((mark + text("Dvořák", "Nguyễn")).encode(encoding)) == (["Dvořák", "Nguyễn"], [])


def test_utf_32_is_not_taken_for_utf_16():
    assert names(text("Işık").encode("utf-32")) == (["Işık"], [])


@pytest.mark.parametrize(
    "people",
    [
        ["Müller"],
        ["Weiß"],
        ["MÜLLER", "Özdemir"],
        ["Renée"],
        ["Köln", "Miloš", "Adrián", "O’Brien"],
    ],
)
def test_windows_1252(people):
    assert names(text(*people).encode("cp1252")) == (people, [])


@pytest.mark.parametrize("name", ["Miloš", "Sánchez", "Adrián", "Žana", "Søren", "O’Brien"])
def test_windows_1252_without_german_words_is_read_with_a_warning(name):
    assert names(text(name).encode("cp1252")) == ([name], ["table.encoding-assumed"])


@pytest.mark.parametrize("name", ["Köln", "Müller", "Weiß", "Bär", "Özdemir", "Renée", "MÜLLER"])
@pytest.mark.parametrize("encoding", ["cp850", "cp437", "mac-roman"])
def test_dos_and_mac_files_are_refused(encoding, name):
    found = refusal(text(name).encode(encoding))
    assert found.code == "table.encoding-other"
    assert name in found.message()


@pytest.mark.parametrize(
    ("name", "encoding"),
    [("Dvořák", "cp1250"), ("Işık", "cp1254"), ("Łukasz", "iso-8859-2"), ("Иван", "cp1251")],
)
def test_other_code_pages_are_never_misread_silently(name, encoding):
    assert names(text(name).encode(encoding))[1] == ["table.encoding-assumed"]


def test_umlauts_do_not_vouch_for_the_other_letters():
    assert names(text("Müller", "Dvořák").encode("cp1250"))[1] == ["table.encoding-assumed"]


def test_one_dos_name_in_a_windows_file():
    data = text("Müller", "Bär").encode("cp1252") + "Weiß;1\r\n".encode("cp850")
    assert names(data)[1] == ["table.encoding-assumed"]


def test_utf_8_and_windows_1252_in_one_file():
    found = refusal(text("Müller").encode() + "Köln;1\r\n".encode("cp1252"))
    assert found.code == "table.encoding-mixed"
    assert "line 3" in found.message()


def test_the_whole_file_counts_not_only_its_start():
    data = text(*["Meier" * 200] * 600, "Köln").encode("cp1252")
    assert names(data)[0][-1] == "Köln"


@pytest.mark.parametrize(
    ("data", "code"),
    [
        (codecs.BOM_UTF8 + text("Köln").encode("cp1252"), "table.encoding-broken"),
        (text("Köln").encode("utf-16")[:-1], "table.encoding-broken"),
        (text("Müller").encode() + "ö".encode()[:1], "table.encoding-mixed"),
        (text("Šťastný").encode("cp1250"), "table.encoding-unknown"),
        (text("Mei\0er").encode(), "table.nul"),
    ],
)
def test_text_that_cannot_be_decoded(data, code):
    assert refusal(data).code == code
