"""Builds small carriers as text, so that the reader is not tested against the writer alone."""

import zipfile

from xpass._parser import schema_folder
from xpass.audit import Carrier, check_carrier

DTD_NAME = "gdpdu-01-03-2019.dtd"
DTD = (schema_folder() / "audit" / "index.dtd").read_text(encoding="utf-8")
TEXT, NUMBER, DATE = "<AlphaNumeric/>", "<Numeric/>", "<Date/>"
AMOUNT = "<Numeric><Accuracy>2</Accuracy></Numeric>"


def tags(**children):
    return "".join(f"<{name}>{content}</{name}>" for name, content in children.items())


def column(name, kind=TEXT):
    return tags(VariableColumn=tags(Name=name) + kind)


def key(name, kind=TEXT):
    return tags(VariablePrimaryKey=tags(Name=name) + kind)


def fixed(name, kind=TEXT, **place):
    return tags(FixedColumn=tags(Name=name) + kind + tags(FixedRange=tags(**place)))


def mapped(stored, label):
    return tags(Map=tags(From=stored, To=label))


def foreign(names, target, **aliases):
    own = "".join(tags(Name=name) for name in names.split())
    pairs = "".join(tags(Alias=tags(From=name, To=other)) for name, other in aliases.items())
    return tags(ForeignKey=own + tags(References=target) + pairs)


TWO_TEXTS = column("a") + column("b")


def table(body=TWO_TEXTS, settings="", *, name="t", url=None, form="VariableLength"):
    url = f"{name}.csv" if url is None else url
    return tags(Table=tags(URL=url, Name=name) + settings + tags(**{form: body}))


def index(tables, *, dtd=DTD_NAME, before="<Version>1</Version>", after=""):
    doctype = f'<!DOCTYPE DataSet SYSTEM "{dtd}">' if dtd else ""
    media = tags(Media=tags(Name="m") + tables)
    return f'<?xml version="1.0"?>\n{doctype}\n{tags(DataSet=before + media + after)}'


def save(folder, xml, files=None):
    """Write index.xml, our DTD and the files; ``None`` leaves one out."""
    for name, content in {"index.xml": xml, DTD_NAME: DTD, "t.csv": "", **(files or {})}.items():
        if content is not None:
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return folder


def one_table(folder, data, body=TWO_TEXTS, settings="", **options):
    return save(folder, index(table(body, settings, **options)), {"t.csv": data})


def zipped(folder, target, prefix="", method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(target, "w", method) as archive:
        for file in sorted(folder.rglob("*")):
            archive.write(file, prefix + file.relative_to(folder).as_posix())
    return target


def findings(path, **options):
    """Check strictly, and spell every message, so that a missing value would show."""
    found = [f for f in check_carrier(path, **options).report if f.code != "audit.dtd-equivalent"]
    assert all(f.message("en") != f.message("de") for f in found)
    return found


def codes(path, **options):
    return [found.code.removeprefix("audit.") for found in findings(path, **options)]


def places(path, **options):
    return [(f.code.removeprefix("audit."), f.row, f.field) for f in findings(path, **options)]


def rows(path, name="t", **options):
    with Carrier(path, **options) as carrier:
        return list(carrier.find(name).rows())


def confirmed_rows(path):
    """Read with a yes to each question that the check lists."""
    ids = [found.id for found in check_carrier(path).report.questions]
    with Carrier(path) as carrier:
        return list(carrier.tables[0].rows(accept=ids))


def refusal(caught):
    """Return the codes of a caught error."""
    assert all(found.message("en") != found.message("de") for found in caught.value.report)
    return [found.code for found in caught.value.report.errors]
