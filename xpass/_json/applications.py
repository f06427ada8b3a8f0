"""The JSON Schema of an application: for the application file, and for the service."""

import inspect
from collections.abc import Callable
from enum import StrEnum
from typing import Any

from xpass.records import Application, Product, Reason, Remark, Sex, Whereabouts
from xpass.records._columns import TABLE, Column, Kind

Schema = dict[str, Any]

_TEXT: Schema = {"type": "string"}
_CODES: dict[Kind, type[StrEnum]] = {
    Kind.PRODUCT: Product,
    Kind.SEX: Sex,
    Kind.REMARKS: Remark,
    Kind.REASON: Reason,
    Kind.WHEREABOUTS: Whereabouts,
}
_HOW = {
    Kind.BIRTH_DATE: "Write `YYYY-MM-DD`, with `XX` for an unknown day or month.",
    Kind.LINES: "A line break in it is your own line split.",
}


def applications_schema() -> Schema:
    """Describe the application file, which may also name paths and spell some values two ways."""
    path = _TEXT | {"description": "A path, absolute or relative to this file."}
    file: Schema = {"anyOf": [path, _attachment(contentEncoding="base64")]}
    patterns = {Kind.BIRTH_DATE: r"^\d{4}-(\d\d-(\d\d|XX)|XX-XX)$", Kind.HEIGHT: r"^(\d{2,3}|---)$"}
    others: dict[Kind, Schema] = {
        Kind.LINES: _list(_TEXT) | {"description": "Your own line split."},
        Kind.HEIGHT: {"type": "integer"},
        Kind.QUALITY: file,
        Kind.COUNTRIES: _TEXT,
        Kind.REMARKS: _TEXT,
    }
    required = [name for name, column in TABLE.items() if column.required and not column.substitute]
    properties = {}
    for name, column in TABLE.items():
        kind = column.kind
        first = _plain(kind, _one_of, file) | (
            {"pattern": patterns[kind]} if kind in patterns else {}
        )
        more = [*filter(None, (others.get(kind), None if name in required else {"type": "null"}))]
        properties[name] = ({"anyOf": [first, *more]} if more else first) | _described(column)
    application: Schema = {
        "type": "object",
        "description": "The plainest spelling of each value. xpass reads others too.",
        "properties": properties,
        "required": required,
        "anyOf": [{"required": ["seriennummer"]}, {"required": ["referenz"]}],
        "additionalProperties": False,
    }
    return _list(application)


def application_components() -> dict[str, Schema]:
    """Describe an application for the service, with one type for each column.

    Generators make poor code of a choice between types, and no identifier of a code such as 314.
    """
    properties = {}
    for name, column in TABLE.items():
        instead = f", or else `{column.substitute}`" if column.substitute else ""
        needed = f"An order needs it{instead}." if column.required else ""
        kind = _plain(column.kind, lambda codes: reference(codes.__name__), reference("Attachment"))
        properties[name] = kind | _described(column, needed)
    return {
        codes.__name__: _one_of(codes)
        | {"description": inspect.getdoc(codes), "x-enum-varnames": [code.name for code in codes]}
        for codes in _CODES.values()
    } | {
        "Application": {
            "type": "object",
            "description": "One application, under the column names of the application file. The "
            "other spellings of that file are read too. What is missing or wrong is a finding.",
            "properties": properties,
        },
        "Attachment": _attachment(format="byte")
        | {"description": "An image or a quality file, of at most 1 MiB. A path is never opened."},
    }


def reference(name: str) -> Schema:
    """Refer to a schema of the OpenAPI document."""
    return {"$ref": f"#/components/schemas/{name}"}


def _plain(kind: Kind, coded: Callable[[type[StrEnum]], Schema], file: Schema) -> Schema:
    """Return the spelling of a value that both the file and the service take."""
    kinds: dict[Kind, Schema] = {
        Kind.DATE: _TEXT | {"format": "date"},
        Kind.YES_OR_NO: {"type": "boolean"},
        Kind.IMAGE: file,
        Kind.QUALITY: file,
    }
    one = coded(_CODES[kind]) if kind in _CODES else kinds.get(kind, _TEXT)
    return _list(one) if kind in (Kind.QUALITY, Kind.COUNTRIES, Kind.REMARKS) else one


def _described(column: Column, more: str = "") -> Schema:
    parts = (Application.model_fields[column.attribute].description, _HOW.get(column.kind), more)
    return {"description": " ".join(filter(None, parts))}


def _attachment(**encoding: str) -> Schema:
    return {
        "type": "object",
        "properties": {
            "base64": _TEXT | encoding | {"description": "Its bytes."},
            "name": _TEXT | {"description": "A name to show for it."},
        },
        "required": ["base64"],
        "additionalProperties": False,
    }


def _one_of(codes: type[StrEnum]) -> Schema:
    return _TEXT | {"enum": [code.value for code in codes]}


def _list(item: Schema) -> Schema:
    return {"type": "array", "items": item}
