"""Files as clerks bring them, and the limits on them."""

import json
import struct
import zipfile
import zlib

import pytest

from tests.desk.helpers import TABLE, Clerk, address_of, zipped
from xpass._desk.uploads import match_paths


def loose(files):
    return {name.rpartition("/")[2]: data for name, data in files.items()}


def apart(files):
    images = {f"bilder/{name}": data for name, data in files.items() if name != TABLE}
    return {TABLE: files[TABLE], "Bilder.ZIP": zipped(images)}


def from_a_mac(files):
    litter = {f"__MACOSX/._{TABLE}": b"x", f"~${TABLE}": b"x", "export/": b"", "readme.txt": b"x"}
    return {"a.zip": zipped({f"export/{name}": data for name, data in files.items()} | litter)}


@pytest.mark.parametrize("bring", [dict, loose, apart, from_a_mac])
def test_every_way_of_bringing_the_files_gives_the_same(clerk, upload, bring):
    assert clerk.upload(bring(upload())).count("No findings") == 3


@pytest.mark.parametrize("encoding", ["utf-8", "cp850"])
def test_names_in_a_zip_that_does_not_say_its_encoding(clerk, upload, encoding):
    files = upload({0: {"lichtbild": "Søren.jp2"}})
    raw = "Søren.jp2".encode(encoding)
    files["x" * len(raw)] = files.pop("antraege-files/00001-lichtbild.jp2")
    packed = zipped(files, zipfile.ZIP_STORED).replace(b"x" * len(raw), raw)
    assert clerk.upload({"a.zip": packed}).count("No findings") == 3


def test_a_name_in_a_zips_unicode_path_field(clerk, upload):
    files = upload({0: {"lichtbild": "Wałęsiak.jp2"}})
    entry = zipfile.ZipInfo("Wa__siak.jp2")
    field = struct.pack("<BL", 1, zlib.crc32(b"Wa__siak.jp2")) + "Wałęsiak.jp2".encode()
    entry.extra = struct.pack("<HH", 0x7075, len(field)) + field
    files[entry] = files.pop("antraege-files/00001-lichtbild.jp2")
    assert clerk.upload({"a.zip": zipped(files)}).count("No findings") == 3


@pytest.mark.parametrize("kind", ["csv", "json", "xlsx"])
@pytest.mark.slow
def test_the_examples_survive_a_save_of_every_form_unchanged(start, office, examples, kind):
    paths = [examples / f"applications.{kind}", *(examples / "images").iterdir()]
    assert Clerk(start()).upload({p.name: p.read_bytes() for p in paths}).count("Faulty") == 0
    clerk, before = Clerk(start(), "de"), office.tray.list().applications
    assert before
    for application in before:
        clerk.open(f"/tray/application/{application.id}").press("Speichern")
    assert office.tray.list().applications == before


@pytest.mark.parametrize("path", ["{secret}", "../secret.jp2", "..\\secret.jp2", "C:\\secret.jp2"])
def test_a_path_out_of_the_upload_is_never_opened(
    clerk, office, upload, people, tmp_path, path, monkeypatch
):
    secret = tmp_path / "secret.jp2"
    secret.write_bytes(people[0].photo.data)
    files = upload({0: {"lichtbild": path.format(secret=secret)}})
    monkeypatch.chdir(tmp_path / "upload")
    assert "1 file is missing" in clerk.upload(files).text
    assert "is missing" in clerk.open(address_of(office)).at("lichtbild-notes")
    assert clerk.get(f"{address_of(office)}/lichtbild.jpg").status_code == 404


@pytest.mark.parametrize(
    ("paths", "names", "matched"),
    [
        (["C:\\Bilder\\A.JPG"], ["a.jpg"], ["a.jpg"]),
        (["x/../a.jpg", "./a.jpg"], ["a.jpg"], ["a.jpg", "a.jpg"]),
        (["anna/f.jpg", "ben/f.jpg"], ["f.jpg"], [None, None]),
        (["anna/f.jpg"], ["ben/f.jpg"], [None]),
        (["f.jpg"], ["anna/f.jpg", "ben/f.jpg"], [None]),
        (["f.jpg", "ben/f.jpg"], ["f.jpg"], ["f.jpg", None]),
        (["weiß.jpg"], ["weiss.jpg"], [None]),
    ],
)
def test_a_file_is_never_guessed(paths, names, matched):
    assert [match_paths(paths, names).get(path) for path in paths] == matched


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"a.zip": zipped({"../a.csv": b"x"})}, "leads out of the upload"),
        ({"/etc/a.csv": b"x"}, "leads out of the upload"),
        ({"a.zip": zipped({"b.zip": zipped({})})}, "holds a further one"),
        ({"a.zip": zipped({"a.csv": bytes(2**20 + 1)})}, "too large"),
        ({"a.zip": zipped({str(n): b"" for n in range(21)})}, "too large"),
        ({str(n): b"x" for n in range(21)}, "too large"),
        ({"a.zip": zipped({"a.csv": b"x"}, zipfile.ZIP_BZIP2)}, "unusual way"),
        ({"a.zip": zipped({"a.csv": b"x"})[:-9]}, "is damaged"),
        ({"a.jpg": b"x", "A.JPG": b"y"}, "Two different files"),
        ({"a.jpg": b"x"}, "no table"),
        ({"a.csv": b"x", "b.xlsx": b"y"}, "several tables"),
        ({"a.csv": b"familienname,vorname,geburtsortt\nA,B,C\n"}, "geburtsortt"),
    ],
    ids=range(12),
)
def test_an_unusable_upload_is_refused_with_its_cause(start, files, message):
    clerk = Clerk(start(upload_bytes=2**20, files=20)).upload(files)
    assert clerk.address == "/tray/upload"
    assert message in clerk.text


def test_a_table_without_rows_is_refused(clerk, upload):
    heading = upload()[TABLE].splitlines()[0]
    assert "no applications" in clerk.upload({TABLE: heading}).text


def test_a_warning_on_the_table_is_shown(clerk, upload):
    assert "“Zimmer” is unknown" in clerk.upload(upload({0: {"Zimmer": "12"}})).text
    assert clerk.count("No findings") == 3


def test_rows_are_limited(start, upload, office):
    clerk = Clerk(start(rows=2))
    assert "At most 2 applications" in clerk.upload(upload()).text
    assert "At most 2 applications" in clerk.open("/complaint?serials=1+2+3+4+5").text
    assert not office.tray.list().applications


def test_missing_images_are_named_and_can_follow(clerk, upload):
    files = upload()
    tone, said = clerk.upload({TABLE: files[TABLE]}).notice
    assert tone == "warning"
    assert "15 files are missing: 00001-lichtbild.jp2" in said
    assert (clerk.upload(loose(files)).count("All"), clerk.count("No findings")) == (3, 3)


def test_cells_of_any_type_can_be_shown(clerk, office, examples):
    cells = json.loads((examples / "applications.json").read_bytes())[0]
    odd = [True, 1.5, 2.0, {"a": 1}, [1, [2]], "a\0b", "\n", "\ud800"]
    rows = [dict.fromkeys(cells, value) for value in odd]
    assert clerk.upload({"a.json": json.dumps(rows).encode()}).count("Faulty") >= len(odd) - 2
    for application in office.tray.list().applications:
        assert "faulty" in clerk.open(f"/tray/application/{application.id}").at("verdict")


def test_a_row_that_was_mended_in_its_table_is_called_a_twin(clerk, upload):
    bare = {"seriennummer": "", "referenz": ""}
    clerk.upload(upload({0: bare | {"vorname": "?ukasz"}}))
    assert (
        "1 of them resembles" in clerk.upload(upload({0: bare | {"vorname": "Łukasz"}})).notice[1]
    )


def test_a_row_with_slipped_cells_can_be_vouched_for(clerk, office, upload):
    files = upload()
    heading, row, *_ = files[TABLE].splitlines()
    clerk.upload(files | {TABLE: b"\n".join((heading, row + b",surplus"))}).open(address_of(office))
    assert "I have compared all fields" in clerk.text
    assert "ready" in clerk.press("Save", vouch="row").at("verdict")
    assert "I have compared all fields" not in clerk.text
