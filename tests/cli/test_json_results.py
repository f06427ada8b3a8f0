import json
from datetime import UTC, datetime
from pathlib import Path

import pytest
from jsonschema import validate
from pydantic import ValidationError

from tests.office.helpers import json_schemas
from xpass._json.base import Result
from xpass._json.schemas import result_model, schema_names
from xpass._json.upkeep import FileResult
from xpass._report import finding


def objects(schema):
    """Yield every object that a schema describes, however deep."""
    if isinstance(schema, dict):
        if "properties" in schema:
            yield schema
        inner = [*schema.get("properties", {}).values(), *schema.get("anyOf", ())]
        for each in (*inner, schema.get("items"), schema.get("additionalProperties")):
            yield from objects(each)


def test_every_key_is_described_and_every_object_may_gain_keys():
    for name in schema_names()[1:]:
        for found in objects(json_schemas()[name]):
            assert found.get("additionalProperties") is not False, name
            for key, schema in found["properties"].items():
                assert schema.get("description"), (name, key)


def test_a_refusal_of_any_command_fits_its_schema():
    for name in schema_names()[1:]:
        document = json.loads(result_model(name).refusal([finding("cli.aborted")]).as_text("de"))
        validate(document, json_schemas()[name])
        assert (document["ok"], "sandbox" in document) == (False, False)
        assert document["findings"][0]["message"] == finding("cli.aborted").message("de")


def test_a_key_that_the_model_lacks_cannot_be_written():
    with pytest.raises(ValidationError):
        FileResult.build(file=Path("a"), surprise=1)


def test_times_keep_their_offset_and_file_names_need_not_be_unicode():
    class Timed(Result):
        at: datetime

    written = Timed.build(at=datetime(2026, 1, 2, tzinfo=UTC)).as_text("en")
    assert json.loads(written)["at"] == "2026-01-02T00:00:00+00:00"
    odd = "b\udce4d.csv"
    document = json.loads(
        FileResult.build([finding("cli.exists", file=odd)], file=odd).as_text("en")
    )
    assert (document["file"], document["findings"][0]["file"]) == (odd, odd)
