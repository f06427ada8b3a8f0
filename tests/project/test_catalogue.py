import re
from pathlib import Path
from string import Formatter

import pytest

from xpass._report import entries, finding, locale_language, text

PACKAGE = Path(__file__).parents[2] / "xpass"
AREAS = sorted(path.stem for path in PACKAGE.glob("_report/texts/*.toml"))


def placeholders(text):
    return {(name, kind) for _, name, kind, _ in Formatter().parse("".join(text)) if name}


@pytest.mark.parametrize("area", AREAS)
def test_each_text_exists_in_both_languages_with_the_same_values(area):
    for name, entry in entries(area).items():
        for_the_desk = entry.keys() & {"desk", "desk_remedy", "for_administrator"}
        assert set(entry) - {"severity", "source"} - for_the_desk == {"de", "en"}, name
        assert len(for_the_desk) <= 1, name
        assert for_the_desk <= {"desk"} or isinstance(entry["en"], list), name
        for one in (entry, *(entry[key] for key in for_the_desk - {"for_administrator"})):
            assert type(one["de"]) is type(one["en"]), name
            assert placeholders(one["de"]) == placeholders(one["en"]), name
            # The desk may name other columns, but has no further values.
            further = placeholders(one["en"]) - placeholders(entry["en"])
            assert all(value.startswith("field.") for value, _ in further), name


def test_a_count_of_one_takes_the_singular():
    said = [text("desk_words.applications", "de", count=count) for count in (0, 1, 2)]
    assert said == ["0 Anträge", "1 Antrag", "2 Anträge"]


def test_a_finding_has_a_problem_and_a_remedy_and_its_message_is_both():
    found = finding("ledger.unknown-order", order="07290016")
    assert found.problem() == "The ledger has no order 07290016."
    assert found.remedy() == "Check the number."
    assert found.message("de") == f"{found.problem('de')} {found.remedy('de')}"
    note = finding("tray.nothing-ready")
    assert (note.problem(), note.remedy()) == (note.message(), "")


def test_each_key_that_the_code_spells_out_exists():
    used = re.compile(r'\b(?:finding|words|say|text|Phrase|confirm)\(\s*"([a-z_]+)\.([\w-]+)"')
    keys = {key for path in PACKAGE.rglob("*.py") for key in used.findall(path.read_text("utf-8"))}
    assert len(keys) > 300
    assert [key for key in keys if key[1] not in entries(key[0])] == []


@pytest.mark.parametrize(
    ("variables", "language"),
    [
        ({"LANG": "de_DE.UTF-8"}, "de"),
        ({"LANG": "de_AT", "LC_ALL": "C"}, "en"),
        ({"LANG": "en_GB", "LANGUAGE": "de:en"}, "de"),
        ({"LANG": "fr_FR"}, "en"),
    ],
)
def test_the_command_line_follows_the_locale(monkeypatch, variables, language):
    for name in ("LANGUAGE", "LC_ALL", "LC_MESSAGES", "LANG"):
        monkeypatch.setenv(name, variables.get(name, ""))
    assert locale_language() == language
