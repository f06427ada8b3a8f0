"""The OpenAPI document is the committed one, and tells the truth."""

import json
import re
import subprocess
import sys

import pytest

from tests.office.helpers import people, serial
from tests.service.helpers import ROOT, body, described, operations, validator


def test_the_served_document_is_the_committed_one(vendor):
    committed = json.loads((ROOT / "docs/openapi.json").read_bytes())
    served = vendor.get("/openapi.json", headers={"Authorization": None})
    assert served == committed, "run scripts/openapi_doc.py"


def test_each_field_is_described_and_each_example_fits():
    components = described()["components"]
    for name, schema in components["schemas"].items():
        assert schema["description"], name
        for part in (schema, *schema.get("properties", {}).values()):
            assert part["description"], name
            for example in part.get("examples", ()):
                validator(part).validate(example)
    for response in components["responses"].values():
        content = response["content"]["application/json"]
        validator(content["schema"]).validate(content["example"])


def test_the_manual_names_every_operation():
    manual = (ROOT / "docs/service.md").read_text(encoding="utf-8")
    addresses = (f"{m} {p.removeprefix('/v1/{authority}')}" for m, p, _ in operations())
    assert [address for address in addresses if f"`{address}`" not in manual] == []


@pytest.mark.slow
def test_schemathesis_finds_no_server_error_and_no_departure(sqlite_bench, vendor, tmp_path):
    bench = sqlite_bench
    order = bench.order(people(3))
    bench.answer(order, rejected=[serial(3)])
    held = bench.answer(order, order_number="07290999", external_key=None)
    known = {
        "path.authority": "0729",
        "path.key": vendor.draft(people(1, first=4))["key"],
        "path.order": order.id,
        "path.application": vendor.post("tray", body(people(1, 5)))["applications"][0]["id"],
        "path.case_id": bench.office.attention().cases[0].id,
        "path.reply": held.id,
        "query.wait": 0,
    }
    lines = ["[parameters]", *(f'"{name}" = {json.dumps(value)}' for name, value in known.items())]
    (tmp_path / "schemathesis.toml").write_text("\n".join(lines), encoding="utf-8")
    conformance = ("status_code", "content_type", "response_headers", "response_schema")
    checks = ",".join(["not_a_server_error", *(f"{name}_conformance" for name in conformance)])
    command = [sys.executable, "-m", "schemathesis.cli", "run", f"{vendor.address}/openapi.json"]
    command += ["--header", f"Authorization: Bearer {vendor.key}", "--checks", checks]
    command += ["--seed", "1", "--max-examples", "6", "--phases", "examples,fuzzing"]
    command += ["--generation-database", "none", "--suppress-health-check", "all"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, encoding="utf-8", check=False)
    assert done.returncode == 0, done.stdout[-8000:] + done.stderr[-2000:]
    answered = re.findall(r'operation="(\w+)",status="(?:200|404|409|422)"', vendor.get("/metrics"))
    assert set(answered) == {one["operationId"] for *_, one in operations() if "x-right" in one}
