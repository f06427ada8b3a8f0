"""What a generated client relies on in the OpenAPI document, one fact a line.

`python -m tests.service.pins` adds today's lines to the list. No released line may leave it.
"""

from pathlib import Path

from tests.service.helpers import described, operations

PINNED = Path(__file__).with_name("openapi.txt")


def facts():
    components = described()["components"]
    for method, path, operation in operations():
        name = operation["operationId"]
        yield f"{name} {method} {path} {operation.get('x-right', '-')}"
        # A generated method takes its parameters by position.
        for place, given in enumerate(operation.get("parameters", ()), 1):
            one = components["parameters"].get(given.get("$ref", "").rpartition("/")[2], given)
            need = "required" if one.get("required") else "optional"
            yield f"{name} {place} {one['in']} {one['name']} {need} {_type(one['schema'])}"
        for word, part in (("takes", operation.get("requestBody")), ("gives", _done(operation))):
            for content in part["content"].values() if part else ():
                yield f"{name} {word} {_type(content['schema'])}"
    for name, schema in components["schemas"].items():
        yield from (f"{name} = {value}" for value in schema.get("enum", ()))
        for key, inner in schema.get("properties", {}).items():
            need = "required" if key in schema.get("required", ()) else "optional"
            yield f"{name}.{key} {need} {_type(inner)}"
            for choice in inner.get("anyOf", [inner]):
                yield from (f"{name}.{key} = {value}" for value in choice.get("enum", ()))


def _done(operation):
    return operation["responses"]["200"]


def _type(schema):
    if "$ref" in schema:
        return schema["$ref"].rpartition("/")[2]
    if "anyOf" in schema:
        return "|".join(map(_type, schema["anyOf"]))
    kinds = schema["type"] if isinstance(schema["type"], list) else [schema["type"]]
    inner = schema.get("items") or schema.get("additionalProperties")
    detail = _type(inner) if isinstance(inner, dict) else schema.get("format")
    return "|".join(kinds) + (f"({detail})" if detail else "")


def pinned():
    return set(PINNED.read_text(encoding="utf-8").splitlines()) if PINNED.exists() else set()


if __name__ == "__main__":
    lines = sorted(pinned() | set(facts()))
    PINNED.write_text("".join(f"{line}\n" for line in lines), encoding="utf-8")
