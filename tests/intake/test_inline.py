"""Applications that never touch the disk: Base64, dumped records, streams and standard input."""

import base64
import io
import json

import pytest
from click.testing import CliRunner
from jsonschema import validate

from tests.intake.helpers import FILES, ROW, check, places
from tests.rules.helpers import application, picture
from xpass._cli.checking import check as check_command
from xpass._intake import StoredRow, capture, headings, without_paths
from xpass._json.applications import applications_schema
from xpass.records import Application, Image, SystemInfo

PHOTO = FILES["lichtbild"][1]
ENCODED = base64.b64encode(PHOTO).decode()
INLINE = ROW | {
    column: {"base64": base64.b64encode(data).decode()} for column, (_, data) in FILES.items()
}


def stream(*rows):
    return io.BytesIO("\n".join(json.dumps(row) if row else "" for row in rows).encode())


def test_base64_gives_what_the_files_give(desk):
    for source in (INLINE, desk.save(INLINE, kind="json"), stream(INLINE), without_paths(INLINE)):
        assert check(source).entries[0].application() == desk.sent()


@pytest.mark.parametrize(
    "text",
    [
        base64.encodebytes(PHOTO).decode(),
        base64.urlsafe_b64encode(PHOTO).decode().rstrip("="),
        f"data:image/jpeg;base64,{ENCODED}",
    ],
    ids=lambda value: type(value).__name__,
)
def test_other_spellings_of_base64(text):
    assert (
        check(INLINE | {"lichtbild": {"base64": text}}).entries[0].application().photo.data == PHOTO
    )


@pytest.mark.parametrize("column", ["lichtbild", "xinfos"])
@pytest.mark.parametrize(
    ("cell", "code"),
    [
        ({"base64": ENCODED[:80] + "!" + ENCODED[80:]}, "intake.base64"),
        ({"base64": ENCODED[:80] + "ä"}, "intake.base64"),
        ({"base64": "A" * 2**21 * 2}, "intake.file-too-large"),
        ({"base64": 5}, "intake.file-object"),
        ({"b64": ENCODED}, "intake.file-object"),
        ({"base64": ENCODED, "path": "a"}, "intake.file-object"),
        (ENCODED, "intake.bare-base64"),
        (ENCODED[:400], "intake.bare-base64"),
        (base64.encodebytes(PHOTO).decode(), "intake.bare-base64"),
    ],
    ids=lambda value: type(value).__name__,
)
def test_a_faulty_file_is_named_and_never_quoted(column, cell, code):
    (found,) = check(INLINE | {column: cell}).report
    assert (found.code, found.field) == (code, column)
    assert ENCODED[20:32] not in found.describe()


@pytest.mark.parametrize("key", ["lichtbild", "Photo", "XINFOS"])
def test_without_paths_no_path_is_opened(desk, key):
    column = "xinfos" if key == "XINFOS" else "lichtbild"
    path = desk.folder / ROW[column]
    others = {name: cell for name, cell in INLINE.items() if name != column}
    assert check(others | {key: str(path)}).ok
    for cell in (str(path), path, [str(path)], f"{path}\n{path}"):
        row = without_paths(others | {key: cell})
        assert places(check(row)) == [("intake.path-not-allowed", 1, column)]
        [(_, captured, _)] = capture(row)
        for stored in (captured, StoredRow().changed(row)[0]):
            assert column not in stored.files
            assert [found.code for found in stored.findings] == ["intake.path-not-allowed"]


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"system": SystemInfo(software="Melde", hardware="PC"), "family_name": ("von", "Arnim")},
        {"photo": Image(data=picture(), description="neu"), "birth_date": "1961-XX-XX"},
        {"product": "262", "nationality": "SYR", "countries": ("FRA",), "remarks": ("ERKLAERUNG",)},
    ],
)
def test_a_dumped_record_checks_as_the_record(changes):
    given = application(**changes)
    expected = check(given)
    dumps = [given.model_dump()], [given.model_dump(mode="json")]
    for source in (*dumps, io.BytesIO(given.model_dump_json().encode())):
        result = check(source)
        assert places(result) == places(expected)
        assert result.entries[0].application() == expected.entries[0].application()


def test_somebodys_own_column_called_system_is_only_unknown():
    for source in (INLINE | {"system": "MESO"}, stream(INLINE | {"system": "MESO"})):
        assert [found.code for found in check(source).report] == ["intake.column-unknown"]


def test_rows_of_a_stream_are_numbered_by_line():
    second = INLINE | {"groesse": "groß", "seriennummer": "0729073820"}
    assert ("intake.height", 3, "groesse") in places(check(stream(INLINE, None, second)))


def test_an_endless_stream_is_refused_at_the_limit():
    class Endless(io.RawIOBase):
        given = 0

        def read(self, size):
            self.given += size
            return b" " * size

    assert places(check(source := Endless())) == [("table.too-large", None, None)]
    assert source.given == headings.LIMITS.max_bytes + 1


def test_an_empty_stream_and_a_text_stream_are_refused():
    assert not check(io.BytesIO()).ok
    assert places(check(io.StringIO("[]"))) == [("intake.text-stream", None, None)]


def test_the_command_reads_standard_input(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result = CliRunner().invoke(check_command, ["-"], input=json.dumps([INLINE]))
    assert (result.exit_code, "Größer" in result.output) == (0, True)


def test_every_field_is_described_and_the_schema_takes_base64():
    properties = Application.model_json_schema()["properties"]
    assert all(field["description"] in Application.__doc__ for field in properties.values())
    plain = {"geburtsdatum": "1979-11-17", "xinfos": [INLINE["xinfos"], "ph.xml"]}
    validate([INLINE | plain], applications_schema())
