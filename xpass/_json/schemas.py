"""Finding each command's result model, and generating its JSON Schema."""

from functools import cache
from importlib import import_module
from pkgutil import iter_modules
from typing import Any

from xpass import _json
from xpass._json.applications import applications_schema
from xpass._json.base import Result

_DIALECT = "https://json-schema.org/draft/2020-12/schema"
_NOT_PUBLISHED = ("$defs", "$ref", "title", "default")
_NOT_PROMISED = (("additionalProperties", False), ("format", "path"))


@cache
def result_models() -> dict[str, type[Result]]:
    """Return the model of each command that takes ``--json``, by the command's name."""
    modules = [import_module(f"{_json.__name__}.{m.name}") for m in iter_modules(_json.__path__)]
    found = {
        command: model
        for module in modules
        for model in vars(module).values()
        if isinstance(model, type) and issubclass(model, Result)
        for command in vars(model).get("commands", ())
    }
    return dict(sorted(found.items()))


def schema_names() -> list[str]:
    """Return the names that :func:`published_schema` takes."""
    return ["applications", *result_models()]


def published_schema(name: str) -> dict[str, Any]:
    """Return the schema of the application file, or of a command's output."""
    body = applications_schema() if name == "applications" else result_schema(result_models()[name])
    return {"$schema": _DIALECT, "title": f"xpass {name}"} | body


def result_schema(model: type[Result]) -> dict[str, Any]:
    """Return a result's schema, without references.

    A refusal may lack all keys but two, and a later release may add keys to any object.
    """
    schema = model.model_json_schema(mode="serialization")
    whole: dict[str, Any] = _inlined(schema, schema.get("$defs", {}))
    return whole | {"required": ["ok", "findings"]}


def _inlined(schema: Any, definitions: dict[str, Any]) -> Any:
    if isinstance(schema, list):
        return [_inlined(each, definitions) for each in schema]
    if not isinstance(schema, dict):
        return schema
    if "$ref" in schema:
        schema = definitions[schema["$ref"].rpartition("/")[2]] | schema
    result = {}
    for keyword, value in schema.items():
        if keyword == "properties":
            result[keyword] = {name: _inlined(each, definitions) for name, each in value.items()}
        elif keyword not in _NOT_PUBLISHED and (keyword, value) not in _NOT_PROMISED:
            result[keyword] = _inlined(value, definitions)
    return result
