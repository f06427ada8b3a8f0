import re

import pytest

import xpass
from tests.office.helpers import codes, people, refusal


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_settings_as_notepad_saves_them(sqlite_bench, encoding):
    before, path = sqlite_bench.office.settings, sqlite_bench.folder / "xpass.toml"
    path.write_bytes(path.read_text(encoding="utf-8").replace("\n", "\r\n").encode(encoding))
    assert sqlite_bench.open().settings == before


def test_every_commented_line_of_the_settings_is_a_valid_setting(sqlite_bench):
    path = sqlite_bench.folder / "xpass.toml"
    text = re.sub(
        r"^# (?!database)(\w+ = |\[login)", r"\1", path.read_text("utf-8"), flags=re.MULTILINE
    )
    path.write_text(text, encoding="utf-8")
    settings = sqlite_bench.open().settings
    assert (settings.branch, settings.key.label, settings.trust.crls) == (
        "01",
        "Signatur",
        ("certs/ca.crl",),
    )


@pytest.mark.parametrize(
    ("old", "new", "code", "field", "suggestion"),
    [
        ("format = 1", "format = 2", "settings.newer", None, None),
        ('authority = "0729"', "authority = 0729", "settings.syntax", None, None),
        ("authority = ", "authority =\xa0", "settings.invisible-sign", None, None),
        ('authority = "0729"', "authority = 1729", "settings.value", "authority", None),
        ('authority = "0729"', 'authority = "729"', "office.bad-authority", None, None),
        ('authority = "0729"', "", "settings.missing", "authority", None),
        ('# branch = "01"', 'branch = "01"', "settings.branch-alone", None, None),
        ('# branch = "01"', 'brnach = "01"', "settings.unknown", "brnach", "branch"),
        ("anchors =", "anchor =", "settings.unknown", "trust.anchor", "anchors"),
        ("[deadlines]", "[deadlines]\nbranch = 1", "settings.misplaced", "deadlines.branch", None),
        ('# packaging = "0"', "packaging = 3", "settings.value", "packaging", None),
        ('# profile = "default"', 'profile = "old"', "settings.value", "algorithms.profile", None),
        ('file = "certs/authority.key"', "file = 1", "settings.value", "key.file", None),
        ("format = 1", "#" * 2**20, "settings.too-large", None, None),
    ],
    ids=lambda value: str(value)[:24],
)
def test_a_wrong_setting_is_named(sqlite_bench, old, new, code, field, suggestion):
    sqlite_bench.configure(old, new)
    with pytest.raises(xpass.OfficeError) as refused:
        sqlite_bench.open()
    (found,) = refused.value.report
    assert (found.code, found.field, found.suggestion) == (code, field, suggestion)
    assert found.file.endswith("xpass.toml")
    assert found.message("de") != found.message("en")


def test_every_deadline_is_said_to_take_a_number(sqlite_bench):
    names = type(sqlite_bench.office.settings.deadlines).model_fields
    sqlite_bench.configure("[deadlines]", "[deadlines]" + "".join(f"\n{n} = -1" for n in names))
    with pytest.raises(xpass.OfficeError) as refused:
        sqlite_bench.open()
    assert ["a whole number" in one.message() for one in refused.value.report] == [True] * len(
        names
    )


@pytest.mark.parametrize(
    ("line", "code"),
    [('file = "certs/authority.key"', "settings.no-key"), ("anchors =", "settings.no-trust")],
)
def test_sending_needs_a_key_and_someone_to_trust(sqlite_bench, line, code):
    sqlite_bench.configure(line, f"# {line}")
    office = sqlite_bench.open(signer=None)
    assert refusal(office.order, people(1)) == codes(office.doctor()) == [code]


def test_an_office_is_never_made_over_another_or_opened_where_none_is(sqlite_bench, tmp_path):
    assert refusal(xpass.Office.create, sqlite_bench.folder, "0730") == ["office.exists"]
    assert refusal(xpass.Office, tmp_path / "elsewhere") == ["office.missing"]
    assert refusal(xpass.Office.create, tmp_path / "x", '0729"\nsandbox = true') == [
        "office.bad-authority"
    ]
