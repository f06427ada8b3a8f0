"""The finding codes and JSON keys that programs may rely on.

`python -m tests.project.pins` adds today's to the two lists. No released line may leave them.
"""

import json
from pathlib import Path

from click.testing import CliRunner

import xpass
from xpass._cli import cli
from xpass._report import entries

CODES = Path(__file__).with_name("codes.txt")
KEYS = Path(__file__).with_name("json_keys.txt")


def finding_codes():
    """The desk's own findings are left out, since its pages are no interface."""
    areas = (path.stem for path in Path(xpass.__file__).parent.glob("_report/texts/*.toml"))
    return {
        f"{area}.{name}"
        for area in areas
        if not area.startswith("desk")
        for name, table in entries(area).items()
        if "severity" in table
    }


def json_keys():
    """Give a line for each key of each command's JSON, with each type and value it may have."""
    schemas = json.loads(CliRunner().invoke(cli, ["schema"]).stdout)
    return {line for name, root in schemas.items() for line in _lines(root, root, f"{name} ")}


def _lines(schema, root, path):
    if "$ref" in schema:
        yield from _lines(root["$defs"][schema["$ref"].rpartition("/")[2]], root, path)
    for choice in schema.get("anyOf", ()):
        yield from _lines(choice, root, path)
    if "type" in schema:
        yield f"{path} {schema['type']}"
    for value in schema.get("enum", ()):
        yield f"{path} = {value}"
    for key, inner in schema.get("properties", {}).items():
        yield from _lines(inner, root, f"{path}.{key}")
    for keyword, step in (("items", "[]"), ("additionalProperties", ".*")):
        if isinstance(schema.get(keyword), dict):
            yield from _lines(schema[keyword], root, path + step)


def pinned(path):
    return set(path.read_text(encoding="utf-8").splitlines()) if path.exists() else set()


if __name__ == "__main__":
    for path, lines in ((CODES, finding_codes()), (KEYS, json_keys())):
        path.write_text("".join(f"{x}\n" for x in sorted(pinned(path) | lines)), encoding="utf-8")
