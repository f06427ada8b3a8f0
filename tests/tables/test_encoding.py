import codecs

import pytest

from tests.tables.helpers import questions, read, refusal
from xpass._tables import excerpt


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


@pytest.mark.parametrize(
    "name",
    [
        "René", "WEIß", "Miloš", "Sánchez", "Adrián", "Suárez", "García", "Muñoz", "Žana", "Zoë",
        "François", "Çelik", "O’Brien", "„Zur Post“", "12 € je m²", "§ 5", "20 °C",
    ],
)  # fmt: skip
def test_letters_that_no_other_code_page_explains_raise_no_question(name):
    assert names(text(name).encode("cp1252")) == ([name], [])


@pytest.mark.parametrize("name", ["Köln", "Müller", "Weiß", "Bär", "Özdemir", "Renée", "MÜLLER"])
@pytest.mark.parametrize("encoding", ["cp850", "cp437", "mac-roman"])
def test_dos_and_mac_files_are_refused(encoding, name):
    found = refusal(text(name).encode(encoding))
    assert found.code == "table.encoding-other"
    assert name in found.message()


MISREAD = {
    "cp1250": "Dvořák Jurić Kovač Michał Łukasz Kamiński Erdős Ştefan Wiśniewska",
    "cp1254": "Yıldız Doğan Şahin İpek",
    "cp1257": "Jānis Eglė Pēteris Līga Miķelis Žukas Satō",
    "iso-8859-2": "Miloš Žana Bąk Kuťka",
    "cp850": "Weiß Meißner Köln Bär René MÜLLER Übel JESÚS Ngô Ó Sánchez Çelik",
    "mac-roman": "Müller Schröder Bär Weiß René Léa García Muñoz Özdemir Çelik",
    "cp1251": "Иван",
    "cp1252": "Søren Hélène",
}


@pytest.mark.parametrize(
    ("name", "encoding"), [(name, page) for page, some in MISREAD.items() for name in some.split()]
)
def test_a_doubtful_word_is_a_question_of_its_cell_even_among_umlauts(name, encoding):
    data = text("Müller", "Bär").encode("cp1252") + f"Anna {name};1\r\n".encode(encoding)
    (found,) = questions(data)
    assert (found.code, found.row, found.field) == ("table.encoding-assumed", 4, "name")
    assert excerpt(name.encode(encoding).decode("cp1252")) in found.message()
    assert "Anna" not in found.message()


def test_json_in_a_code_page_asks_too():
    (found,) = questions('[{"name": "Ott"}, {"name": ["von", "Jurić"]}]'.encode("cp1250"))
    assert (found.row, found.field) == (2, "name")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_unicode_never_asks(encoding):
    assert names(text("Dvoøák").encode(encoding)) == (["Dvoøák"], [])


def test_the_id_follows_the_cells_of_the_row_and_not_its_place():
    def asked(lines):
        return questions(f"name;zahl\n{lines}\n".encode("cp1252"))[0].id

    assert asked("Søren;1") == asked("Ott;2\nSøren;1") != asked("Søren;2")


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
