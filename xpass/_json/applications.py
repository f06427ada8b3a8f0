"""The JSON Schema of the application file, for programs in other languages."""

from collections.abc import Iterable

from xpass.records import Application, Product, Reason, Remark, Sex, Whereabouts
from xpass.records._columns import TABLE, Kind

Schema = dict[str, object]

TEXT: Schema = {"type": "string"}
COUNT: Schema = {"type": "integer"}
FLAG: Schema = {"type": "boolean"}
DAY: Schema = {"type": "string", "format": "date"}


def applications_schema() -> Schema:
    """Describe a list of applications, each value in its plainest spelling."""
    lines: Schema = {"anyOf": [TEXT, _list(TEXT) | {"description": "Your own line split."}]}
    encoded: Schema = {
        "type": "object",
        "properties": {"base64": TEXT | {"contentEncoding": "base64"}, "name": TEXT},
        "required": ["base64"],
        "additionalProperties": False,
    }
    path = TEXT | {"description": "A path, absolute or relative to this file."}
    file: Schema = {"anyOf": [path, encoded]}
    kinds: dict[Kind, Schema] = {
        Kind.PRODUCT: _one_of(Product),
        Kind.DATE: DAY,
        Kind.BIRTH_DATE: TEXT | {"pattern": r"^\d{4}-(\d\d-(\d\d|XX)|XX-XX)$"},
        Kind.LINES: lines,
        Kind.SEX: _one_of(Sex),
        Kind.HEIGHT: {"anyOf": [COUNT, TEXT | {"pattern": r"^(\d{2,3}|---)$"}]},
        Kind.YES_OR_NO: FLAG,
        Kind.IMAGE: file,
        Kind.QUALITY: {"anyOf": [path, encoded, _list(file)]},
        Kind.COUNTRIES: {"anyOf": [TEXT, _list(TEXT)]},
        Kind.REMARKS: {"anyOf": [TEXT, _list(_one_of(Remark))]},
        Kind.REASON: _one_of(Reason),
        Kind.WHEREABOUTS: _one_of(Whereabouts),
    }
    required = [name for name, column in TABLE.items() if column.required and not column.substitute]
    properties = {}
    for name, column in TABLE.items():
        kind = kinds.get(column.kind, TEXT)
        description = {"description": Application.model_fields[column.attribute].description}
        properties[name] = (kind if name in required else _maybe(kind)) | description
    application: Schema = {
        "type": "object",
        "description": "The plainest spelling of each value. xpass reads others too.",
        "properties": properties,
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
