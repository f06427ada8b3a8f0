import re
from pathlib import Path

from scripts import rules_doc
from xpass import _rules
from xpass._client import pairs
from xpass._report import entries


def test_the_page_is_in_step_with_the_catalogue():
    written = rules_doc.PAGE.read_text(encoding="utf-8")
    assert written == rules_doc.page(), "run python scripts/rules_doc.py"


def test_the_rules_use_every_text_of_theirs_and_no_other():
    files = (*Path(_rules.__file__).parent.rglob("*.py"), Path(pairs.__file__))
    source = "".join(path.read_text(encoding="utf-8") for path in files)
    used = set(re.findall(rf'"((?:{"|".join(rules_doc.HEADINGS)})\.[a-z-]+)"', source))
    kinds = re.search(r"Kind = Literal\[(.*)\]", source)[1]
    used |= {f"character.{kind}" for kind in re.findall("[a-z-]+", kinds)}
    assert used == {f"{area}.{name}" for area in rules_doc.HEADINGS for name in entries(area)}


def test_every_rule_has_a_meaning_a_source_and_a_remedy():
    for area in rules_doc.HEADINGS:
        for name, entry in entries(area).items():
            if "severity" in entry:
                assert "|  |" not in rules_doc.row(name, entry)
