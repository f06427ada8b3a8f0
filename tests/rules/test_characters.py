import sys
import unicodedata

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.rules.helpers import OFFICIAL, REPLACEMENT, TRAVEL, check, found, only, picture
from xpass._rules import LA8PASSPORT
from xpass.records import Image, SystemInfo

PRINTED = [
    ("titel", "title", {}),
    ("familienname", "family_name", {}),
    ("geburtsname", "birth_name", {}),
    ("vorname", "given_names", {}),
    ("kuenstlerordensname", "artist_name", {}),
    ("geburtsort", "birthplace", {}),
    ("augenfarbe", "eye_colour", {}),
    ("wohnort", "residence", {}),
    ("dienstinfo", "service_info", OFFICIAL),
    ("passaktennummer", "file_number", OFFICIAL),
    ("unterlagen", "evidence", TRAVEL),
]


def test_the_set_has_406_characters():
    assert len(LA8PASSPORT) == 406
    assert set("[\\]^}°ßŉ\n") <= LA8PASSPORT
    assert not set("~\t\xa0×÷ĸẞầ") & LA8PASSPORT


def test_every_permitted_character_is_sent_unchanged():
    for sign in LA8PASSPORT - {"\n"}:
        checked = check(family_name=f"a{sign}b")
        assert checked.application.family_name == (f"a{sign}b",)
        assert all(one.code.startswith("person.") for one in checked.findings) or sign == "?"
        assert not (sign.isalpha() and checked.findings)


@pytest.mark.parametrize(
    "name",
    [
        "Dvořák",
        "Nguyễn",
        "Weiß",
        "Işık",
        "Țurcanu",
        "Ştefan",
        "Đorđe",
        "Ðóra",
        "RÚŽIČKA",
        "Kríž",
        "Lukáš",
        "PÍŠEK",
        "Öçal",
        "Þórðarson",
        "GONÇALVES",
        "SÃO JOÃO",
        "d`Arc",
        "Sébastien Léo",
    ],
)
def test_real_names_have_no_finding(name):
    checked = check(family_name=name)
    assert (checked.application.family_name, checked.findings) == ((name,), ())


def test_text_is_composed_and_counted_so():
    checked = check(family_name="Mu\u0308ller" * 6)
    assert checked.application.family_name == ("Müller" * 6,)
    assert (checked.printed["familienname"].font_size, checked.findings) == (1, ())


@pytest.mark.parametrize(
    ("typed", "sent", "note"),
    [
        *[(f"O{sign}Brien", "O'Brien", "replaced") for sign in "’‘ʼ´′"],
        *[(f"Kaya{sign}Ott", "Kaya-Ott", "replaced") for sign in "‐‑–—−"],
        *[(f"de{sign}Wit", "de Wit", "replaced") for sign in "\xa0\t\u2009\u202f\u3000\u2028"],
        ("RENÉ\xa0MARIE", "RENÉ MARIE", "replaced"),
        ("JOSÉ’S", "JOSÉ'S", "replaced"),
        *[(f"Mei{sign}er", "Meier", "removed") for sign in "\xad\u200b\ufeff\u202e\u034f\ufe0f"],
        ("Mu\u200d\u0308ller", "Müller", "removed"),
        *[(typed, "de Wit", "blanks") for typed in ("de  Wit", " de Wit", "de Wit ", "de Wit\r\n")],
    ],
)
def test_look_alikes_are_sent_plain_with_a_note(typed, sent, note):
    assert check(family_name=typed).application.family_name == (sent,)
    assert found(family_name=typed) == [f"note character.{note} familienname"]


def test_quotation_marks_are_sent_plain():
    assert check(artist_name="Jan „Flink“").application.artist_name == 'Jan "Flink"'
    assert found(artist_name="Jan „Flink“") == ["note character.replaced kuenstlerordensname"]


def test_a_note_names_the_sign():
    assert "’ (U+2019)" in only(family_name="O’Brien").message()
    assert ": U+00AD." in only(family_name="Mei\xader").message()


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_a_line_break_in_a_one_line_field_is_a_blank(line_end):
    typed = f"grau{line_end}blau"
    assert check(eye_colour=typed).application.eye_colour == "grau blau"
    assert found(eye_colour=typed) == ["note character.replaced augenfarbe"]


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_a_line_break_inside_a_line_is_never_sent(line_end):
    checked = check(residence=(f"Bad{line_end}Orb",))
    assert (checked.application.residence, checked.findings) == (("Bad", "Orb"), ())


@pytest.mark.parametrize(
    ("typed", "code", "place", "suggestion"),
    [
        ("Trần", "not-permitted", "ầ (U+1EA7) at position 3", "Trân"),
        ("Tra\u0302\u0300n", "not-permitted", "ầ (U+1EA7) at position 3", "Trân"),
        ("Lê Đặng", "not-permitted", "at position 5", "Lê Đăng"),
        ("Hậu", "not-permitted", "at position 2", "Hâu"),
        ("Phượng", "not-permitted", "at position 4", "Phương"),
        ("Thảo", "not-permitted", "at position 3", "Thao"),
        ("Lǚ", "not-permitted", "at position 2", "Lü"),
        ("Aǟ\u0301", "not-permitted", "(U+01DF U+0301) at position 2", "Aǟ"),
        ("K\u035fhan", "not-permitted", "at position 1", "Khan"),
        ("WEIẞ", "not-permitted", "at position 4", "WEIß"),
        ("Schäﬀer", "not-permitted", "at position 5", "Schäffer"),
        ("Ｍeier", "not-permitted", "at position 1", "Meier"),
        ("ʿAli", "not-permitted", "at position 1", "`Ali"),
        ("Ott~Kaya", "not-permitted", "at position 4", "Ott-Kaya"),
        ("Ott 😀", "not-permitted", "at position 5", "Ott"),
        ("Ot\x00t", "not-permitted", ": U+0000 at position 3", "Ott"),
        ("Ot\ud800t", "not-permitted", ": U+D800 at position 3", "Ott"),
        ("😀", "not-permitted", "at position 1", None),
        ("M\u0435ier", "cyrillic", "\u0435 (U+0435) at position 2", "Meier"),
        ("Zo\u0451", "cyrillic", "at position 3", "Zoë"),
        ("\u0420. Ott", "cyrillic", "at position 1", "P. Ott"),
        ("\u039daumann", "greek", "at position 1", "Naumann"),
        ("Wei\u03b2", "greek", "at position 4", "Weiß"),
        ("Иванова", "other-script", "at position 5, and 2 more", "Ivanova"),
        ("Сорока", "other-script", "and 1 more", "Soroka"),
        ("Ott-Рыжов", "other-script", "at position 9.", "Ott-Ryzhov"),
        ("খাতুন", "other-script", "at position 5.", "khatun"),
        ("Gô\u0358", "not-permitted", "at position 2", "Gô"),
        ("王", "other-script", "at position 1", "Wang"),
        ("M\ufffdller", "lost", "at position 2", None),
    ],
)
def test_other_characters_are_refused_with_position_and_spelling(typed, code, place, suggestion):
    refusal = only(family_name=typed)
    assert (refusal.severity, refusal.code) == ("error", f"character.{code}")
    assert (refusal.field, refusal.suggestion) == ("familienname", suggestion)
    assert place in refusal.message()
    sent = check(family_name=typed).application.family_name
    assert sent == (unicodedata.normalize("NFC", typed),)


def test_every_latin_letter_is_permitted_or_has_a_permitted_suggestion():
    letters = [chr(point) for point in (*range(0xC0, 0x250), *range(0x1E00, 0x1EFA), 0x268)]
    letters += [base + accent for base in "CKSczŪ" for accent in "\u0304\u0315\u0326\u0325\u031b"]
    for letter in letters:
        if not LA8PASSPORT.issuperset(unicodedata.normalize("NFC", letter)):
            suggestion = only(family_name=f"a{letter}b").suggestion
            assert len(suggestion) > 2
            assert LA8PASSPORT.issuperset(suggestion)


@pytest.mark.parametrize("name", ["Müller", "Weiß", "Özil", "García", "Işık", "İnce"])
@pytest.mark.parametrize("misread", ["latin-1", "cp1252", "mac-roman", "cp850"])
def test_an_encoding_mix_up_is_named(name, misread):
    refusal = only(family_name=name.encode().decode(misread))
    assert (refusal.code, refusal.field) == ("character.encoding", "familienname")
    assert refusal.suggestion == name


@pytest.mark.parametrize(
    ("typed", "suggestion"),
    [
        ("MÃƒÂ¼ller", "Müller"),
        ("Oâ€™Brien", "O'Brien"),
        ("MÃœLLER", "MÜLLER"),
        ("Ä°NCE", "İNCE"),
        ("MÄ…CZKA", "MąCZKA"),
        ("Tráº§n", "Trân"),
        ("MuÌˆller", "Müller"),
        ("ï»¿Meier", "Meier"),
        ("M\x81ller K”hler J„ger", "Müller Köhler Jäger"),
    ],
)
def test_other_mix_ups(typed, suggestion):
    refusal = only(family_name=typed)
    assert (refusal.code, refusal.suggestion) == ("character.encoding", suggestion)


def test_a_no_break_space_before_a_letter_is_no_mix_up():
    for letter in sorted(filter(str.isalpha, LA8PASSPORT)):
        assert only(family_name=f"Jákup\xa0{letter} Garði").code == "character.replaced"


def test_what_may_be_meant_is_asked_about():
    assert found(family_name="PÄŠKO") == ["question character.maybe-encoding familienname"]
    assert only(family_name="PÄŠKO").suggestion == "PĊKO"
    assert check(birthplace="UMEÅ\xa0STAD").application.birthplace == ("UMEÅ STAD",)


@pytest.mark.parametrize(
    ("typed", "suggestion"),
    [
        *[
            (f"M{code}ller", "Müller")
            for codes in (
                "&uuml; &#252; &#xFC; &#Xfc; &uuml &#252 &amp;uuml;",
                "&amp;amp;#252; &Atilde;&frac14;",
                "%C3%BC %c3%bc %FC %25C3%25BC %u00FC %26uuml%3B =C3=BC =FC u&#776;",
                r"\u00fc \U000000FC \xfc \xc3\xbc \303\274 \'fc _x00FC_ U+00FC <U+00FC>",
            )
            for code in codes.split()
        ],
        *[
            (f"O{code}Probe", "O'Probe")
            for code in ("&#39;", "&#039;", "&apos;", "&rsquo;", "%27", "=27", "\\'")
        ],
        ("M&UUML;LLER", "MÜLLER"),
        ("WEI&SZLIG;", "WEIß"),
        ("Ott &amp; Kaya", "Ott & Kaya"),
        ("de&nbsp;Wit", "de Wit"),
        ("de%20Wit", "de Wit"),
        ("Ott_x000D_", "Ott"),
        ("Tr&#7847;n", "Trân"),
        ("M&#xD800;ller", None),
        ("=?UTF-8?Q?M=C3=BCller?=", None),
    ],
)
def test_a_code_for_a_character_is_refused_with_that_character(typed, suggestion):
    assert found(family_name=typed) == ["error character.escaped familienname"]
    assert only(family_name=typed).suggestion == suggestion


@pytest.mark.parametrize(("column", "field", "others"), PRINTED)
def test_no_printed_field_may_hold_such_a_code(column, field, others):
    assert found(**others | {field: "gr&uuml;n"}) == [f"error character.escaped {column}"]


@pytest.mark.parametrize(
    "text", ["Recht & Konsular", "R&D", "Amt&notariat", "100% Bund", "AZ=2024", "A_7", "1+1; 2"]
)
def test_the_signs_of_such_codes_have_honest_uses(text):
    assert found(**OFFICIAL | {"service_info": text}, file_number=text) == []


@pytest.mark.parametrize("left_over", ["?", "&foo;", "<br>", "<br />", "\\n"])
def test_other_leftovers_of_an_export_are_asked_about(left_over):
    typed = TRAVEL | {"evidence": f"Pass{left_over}Urkunde"}
    assert found(**typed) == ["question character.stand-in unterlagen"]
    assert "at position 5" in only(**typed).message()


@pytest.mark.parametrize(("column", "field", "others"), PRINTED)
def test_every_printed_field_is_held_to_the_set(column, field, others):
    assert found(**others | {field: "Dr. ầ"}) == [f"error character.not-permitted {column}"]
    sent = getattr(check(**others | {field: "Dr.  O’Neil"}).application, field)
    assert sent in ("Dr. O'Neil", ("Dr. O'Neil",))


@pytest.mark.parametrize(("column", "field", "others"), PRINTED)
def test_absurdly_long_text_is_refused_unread(column, field, others):
    errors = [line for line in found(**others | {field: "Dr a\u0301" * 200_000}) if "error" in line]
    assert errors == [f"error character.too-many {column}"]


def test_the_limit_of_text_that_is_read():
    assert only(family_name="a" * 1000).code == "layout.too-long"
    assert only(family_name="a" * 1001).code == "character.too-many"
    assert only(title="Dr" + " ." * 499).code == "layout.no-room-for-title"
    assert only(title="Dr." + " ." * 499).code == "character.too-many"
    assert only(family_name=("a" * 500, "a" * 499)).code == "layout.too-long"
    assert only(family_name=("a" * 500, "a" * 500)).code == "character.too-many"


def with_free_text(column, text):
    system = {"software": "EWO", "hardware": "PC"}
    return {
        "referenz": lambda: {"reference": text},
        "information": lambda: REPLACEMENT | {"contact": text},
        "kommentar": lambda: REPLACEMENT | {"comment": text},
        "lichtbild": lambda: {"photo": Image(data=picture(), description=text)},
    }.get(column, lambda: {"system": SystemInfo(**system | {column: text})})()


@pytest.mark.parametrize(
    ("column", "limit"),
    [
        ("referenz", 100),
        ("information", 250),
        ("kommentar", 500),
        ("lichtbild", 500),
        ("software", 100),
        ("hardware", 100),
        ("version", 100),
    ],
)
def test_free_text_must_fit_and_be_possible_in_xml(column, limit):
    field = "hardsoftwareinfo" if column in SystemInfo.model_fields else column
    assert found(**with_free_text(column, "Иван’~\t\r\n😀".ljust(limit, "x"))) == []
    assert found(**with_free_text(column, "x" * (limit + 1))) == [
        f"error character.too-many {field}"
    ]
    for sign in "\x00\x08\x0b\x0c\x0e\x1f\ud800\udfff\ufffe\uffff":
        refusal = only(**with_free_text(column, f"ab{sign}"))
        assert (refusal.code, refusal.field) == ("character.not-in-xml", field)
        assert f"U+{ord(sign):04X} at position 3" in refusal.message()


@given(
    st.text(st.integers(0, sys.maxunicode).map(chr) | st.sampled_from("aÃ¼ \n-\u0308’"), max_size=9)
)
def test_any_text_is_refused_or_sent_within_the_set(text):
    checked = check(family_name=text)
    for finding in checked.findings:
        assert LA8PASSPORT.issuperset(finding.suggestion or "")
    if all(finding.severity != "error" for finding in checked.findings):
        assert LA8PASSPORT - {"\n"} >= set("".join(checked.application.family_name))


def test_cleaning_touches_no_permitted_character():
    for sign in LA8PASSPORT - {"\n"}:
        assert check(family_name=f"o’a{sign}b").application.family_name == (f"o'a{sign}b",)


def test_the_ends_of_the_ranges_of_blanks_and_invisible_signs():
    for sign, code in (
        ("\u1fff", "not-permitted"),
        ("\u2000", "replaced"),
        ("\u200a", "replaced"),
        ("\ufdff", "not-permitted"),
        ("\ufe00", "removed"),
        ("\ufe10", "not-permitted"),
    ):
        assert only(family_name=f"de{sign}Wit").code == f"character.{code}"


def misread(text):
    return text.encode().decode("cp1252")


def test_a_mix_up_is_named_only_if_it_gives_what_a_name_may_hold():
    for text in ("\u2000", "\u2011", "Ȁ", "ẞ", "ỿ", "\u0300", "€", "\u200b"):
        assert only(family_name=f"a{misread(text)}b").code == "character.encoding"
    for text in ("王", "ж", "üж", "\u0600"):
        assert only(family_name=f"a{misread(text)}b").code == "character.not-permitted"
    assert only(family_name=misread(misread(misread("Müller")))).suggestion == "Müller"


def test_only_capitals_may_be_what_they_seem():
    assert found(family_name="NÄŠX") == ["question character.maybe-encoding familienname"]
    assert found(family_name="NÄšmec") == ["error character.encoding familienname"]


def test_the_nearest_spelling_of_signs_without_accents():
    assert only(family_name="aĸǝƎ·º").suggestion == "akəƏ.°"


def test_a_title_case_letter_has_a_script():
    assert only(family_name="\u1f98").code == "character.other-script"
