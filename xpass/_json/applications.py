"""The JSON Schema of the application file, for programs in other languages."""

from collections.abc import Iterable

from xpass.records import Product, Reason, Remark, Sex, Whereabouts
from xpass.records._columns import COLUMNS

Schema = dict[str, object]

TEXT: Schema = {"type": "string"}
COUNT: Schema = {"type": "integer"}
FLAG: Schema = {"type": "boolean"}
DAY: Schema = {"type": "string", "format": "date"}


def applications_schema() -> Schema:
    """Describe a list of applications, each value in its plainest spelling."""
    lines: Schema = {"anyOf": [TEXT, _list(TEXT)], "description": "A list is your own line split."}
    path = TEXT | {"description": "A path, absolute or relative to this file."}
    kinds: dict[str, Schema] = {
        "produktart": _one_of(Product),
        "antragsdatum gueltig_bis": DAY,
        "geburtsdatum": TEXT | {"pattern": r"^\d{4}-(\d\d-(\d\d|XX)|XX-XX)$"},
        "familienname geburtsname vorname geburtsort wohnort dienstinfo unterlagen": lines,
        "geschlecht": _one_of(Sex),
        "groesse": {"anyOf": [COUNT, TEXT | {"pattern": r"^(\d{2,3}|---)$"}]},
        "testantrag gueltigfueralle": FLAG,
        "lichtbild unterschrift fingerabdruck_links fingerabdruck_rechts xinfos": path,
        "land land_ausnahme": {"anyOf": [TEXT, _list(TEXT)]},
        "optionaltext": {"anyOf": [TEXT, _list(_one_of(Remark))]},
        "grund": _one_of(Reason),
        "verbleib": _one_of(Whereabouts),
    }
    columns = dict.fromkeys(COLUMNS, TEXT)
    columns |= {name: kind for names, kind in kinds.items() for name in names.split()}
    required = [
        *("produktart", "antragsdatum", "familienname", "vorname", "geburtsdatum", "geburtsort"),
        *("geschlecht", "groesse", "augenfarbe", "lichtbild", "unterschrift"),
    ]
    application: Schema = {
        "type": "object",
        "description": "The plainest spelling of each value. xpass reads others too.",
        "properties": {n: kind if n in required else _maybe(kind) for n, kind in columns.items()},
        "required": required,
        "anyOf": [{"required": ["seriennummer"]}, {"required": ["referenz"]}],
        "additionalProperties": False,
    }
    return _list(application)


def _one_of(values: Iterable[str]) -> Schema:
    return {"type": "string", "enum": list(values)}


def _maybe(schema: Schema) -> Schema:
    return {"anyOf": [schema, {"type": "null"}]}


def _list(item: Schema) -> Schema:
    return {"type": "array", "items": item}
