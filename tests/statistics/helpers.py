"""Small documents of the three formats, spelt out as XML."""

from pathlib import Path

import pytest

from xpass._report import InputError
from xpass.statistics import (
    Settings,
    Variable,
    check_delivery,
    iter_records,
    read_survey,
    write_from_table,
)

EXAMPLE = Path(__file__).parents[2] / "examples" / "statistics"
RAW = "http://www.destatis.de/schema/datml-raw/2.0/de"
SDF = "http://www.destatis.de/schema/datml-sdf/1.0"
SSP = "http://www.destatis.de/schema/datml-ssp/1.0"
SETTINGS = Settings.from_mapping({"sender": "S1", "recipient": "99"})

PARTIES = "<absender><kennung>S1</kennung></absender><empfaenger/>"
SURVEY = '<erhebung><kennung klasse="ERHID">E1</kennung></erhebung>'
PERIOD = "<berichtszeitraum><jahr>2026</jahr></berichtszeitraum>"
INTEGER = "<p:integer/>"
STRING = "<p:string/>"


def mm(name, value, tag="mm"):
    return f'<{tag} name="{name}"><wert>{value}</wert></{tag}>'


def hmm(name, value):
    return mm(name, value, "hmm")


def group(name, *items, index=None):
    indexed = "" if index is None else f' index="{index}"'
    return f'<mmgr name="{name}"{indexed}>{"".join(items)}</mmgr>'


def satz(*items):
    return f"<satz>{''.join(items or [mm('a', 1)])}</satz>"


def data(*content):
    return f"<datensegment>{''.join(content or [satz()])}</datensegment>"


def message(*content, context=SURVEY + PERIOD):
    return f"<nachricht>{context}{''.join(content or [data()])}</nachricht>"


def raw(folder, *content, head=PARTIES, version="2.0"):
    path = folder / "raw.xml"
    body = "".join(content or [message()])
    text = f'<DatML-RAW-D xmlns="{RAW}" version="{version}">{head}{body}</DatML-RAW-D>'
    path.write_bytes(text.encode())
    return path


def variable(name, kind=INTEGER, space="", attributes=""):
    space = space and f"<p:valueSpace>{space}</p:valueSpace>"
    content = f"<p:simpleType>{kind}</p:simpleType>{space}"
    return f'<p:variable name="{name}" {attributes}>{content}</p:variable>'


def variable_group(name, *members):
    return f'<p:variableGroup name="{name}">{"".join(members)}</p:variableGroup>'


def include(name, attributes="", content=""):
    return f'<includeVariable variable="{name}" {attributes}>{content}</includeVariable>'


def include_group(name, attributes=""):
    return f'<includeVariableGroup variable-group="{name}" {attributes}/>'


def output(*includes, level="data", attributes=""):
    return f'<group attachment-level="{level}" {attributes}>{"".join(includes)}</group>'


def sdf(folder, *variables, outputs=(), about="", tail=""):
    path = folder / "survey.xml"
    model = f"<outputDataModel>{''.join(outputs)}</outputDataModel>" if outputs else ""
    path.write_bytes(
        f'<surveyDefinition version="1.0" xmlns="{SDF}" xmlns:p="{SSP}">'
        f'<p:context><p:survey><p:surveyID class="ERHID">E1</p:surveyID>{about}</p:survey>'
        f"</p:context><dataModel><variables>{''.join(variables)}</variables></dataModel>"
        f"{model}{tail}</surveyDefinition>".encode()
    )
    return path


def survey(folder, *variables, **parts):
    return read_survey(sdf(folder, *variables, **parts))


def codes(report):
    return [found.code.partition(".")[2] for found in report]


def places(report):
    return [(found.code.partition(".")[2], found.row, found.field) for found in report]


def checked(folder, *content, against=None, **parts):
    """The code and field of each finding on a delivery."""
    report = speakable(check_delivery(raw(folder, *content, **parts), against).report)
    return [(code, field) for code, _, field in places(report)]


def refusal(function, *arguments, **keywords):
    with pytest.raises(InputError) as caught:
        function(*arguments, **keywords)
    return speakable(caught.value.report)


def speakable(report):
    """Every finding that a test meets must have all its words, in both languages."""
    for found in report:
        assert found.describe("en")
        assert found.describe("de")
    return report


def deliver(folder, table, definition, **options):
    """Write a table, given as CSV text or as rows."""
    if isinstance(table, str):
        (folder / "table.csv").write_bytes(table.encode())
        table = folder / "table.csv"
    options = {"period": "2026", "settings": SETTINGS} | options
    result = write_from_table(folder / "out.xml", table, survey=definition, **options)
    speakable(result.report)
    return result


def plain(items):
    return [
        (item.name, item.value if isinstance(item, Variable) else plain(item.items))
        for item in items
    ]


def delivered(folder):
    return [plain(record.items) for _, _, record in iter_records(folder / "out.xml")]
