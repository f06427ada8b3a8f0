import base64

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.tables.helpers import questions, read, refusal
from xpass._tables import decode, excerpt


def text(*names):
    return "name;zahl\r\n" + "".join(f"{name};1\r\n" for name in names)


def names(data):
    rows, findings = read(data)
    return [row["name"] for row in rows.values()], [code for code, _ in findings]


@pytest.mark.parametrize("bom", ["\ufeff", "\ufeff\ufeff"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be"])
def test_a_byte_order_mark_is_no_part_of_the_heading(encoding, bom):
    assert names((bom + text("Dvořák", "Nguyễn")).encode(encoding)) == (["Dvořák", "Nguyễn"], [])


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
def test_dos_and_mac_files_are_asked_about_or_refused(encoding, name):
    data = text(name).encode(encoding)
    if b"\x81" in data:
        assert refusal(data).code == "table.encoding-unknown"
    else:
        assert [found.code for found in questions(data)] == ["table.encoding-assumed"]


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


@pytest.mark.parametrize("name", ["Müller", "İpek", "Dvořák"])
def test_utf_8_within_windows_1252_is_asked_about(name):
    (found,) = questions(text(name).encode() + "Köln;1\r\n".encode("cp1252"))
    assert (found.code, found.row) == ("table.encoding-assumed", 2)


def test_a_misread_heading_is_a_question_of_the_file():
    (found,) = questions("name;Künstlername\nOtt;Ottokar\n".encode("mac-roman"))
    assert (found.row, found.field) == (1, None)
    assert "KŸnstlername" in found.message()


ORDINARY = {
    "empty": "",
    "one letter": "ö",
    "tiny": "a\r\nZoë",
    "one umlaut far from the start": text(*["Meier" * 200] * 600, "Köln", "Ott"),
    "many signs": "*" * 40 + "\nName|Ü-Nr|m²\nBär|§°~$>&°/]}*|12€\n\x1a",
    "base64": text("Weiß", base64.b64encode(bytes(range(256)) * 20).decode()),
    "names another encoding": '# coding: cp1252, charset="utf-8"\nname = "Müller"',
}


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"]
)
@pytest.mark.parametrize("case", ORDINARY)
def test_text_need_not_look_like_prose(case, encoding):
    assert decode(ORDINARY[case].encode(encoding)).text == ORDINARY[case]


@given(st.text(st.characters(codec="utf-8", exclude_characters="\0\ufeff")))
def test_utf_8_is_never_taken_for_anything_else(written):
    assert decode(written.encode()) == (written, "utf_8_sig")


@pytest.mark.parametrize(
    ("data", "code"),
    [
        (text("Köln").encode("utf-16")[:-1], "table.nul"),
        (text("Köln").encode("utf-32"), "table.nul"),
        (text("Mei\0er").encode(), "table.nul"),
        (text("Šťastný").encode("cp1250"), "table.encoding-unknown"),
        (text("Müller").encode("cp850"), "table.encoding-unknown"),
    ],
)
def test_text_that_cannot_be_decoded(data, code):
    assert refusal(data).code == code


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_byte_order_mark_does_not_hide_the_first_quotation_mark(encoding):
    titled = '"Liste; Mai\n2026"\n"name";"ort"\n"Weiß";"Köln"\n'
    assert read(titled.encode(encoding)) == read(titled)
    assert read(titled)[0] == {3: {"name": "Weiß", "ort": "Köln"}}
    assert refusal('"name,ort"\n"Weiß,Köln"\n'.encode(encoding)).code == "table.one-column"
