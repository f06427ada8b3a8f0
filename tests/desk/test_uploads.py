"""Files as clerks bring them, and the limits on them."""

import json
import zipfile
from pathlib import Path

import pytest

from tests.desk.helpers import TABLE, Clerk, parts, zipped
from xpass._desk.attachments import match_paths

EXAMPLES = Path(__file__).parents[2] / "examples"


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
    assert "Ready: 3" in clerk.upload(bring(upload())).text


@pytest.mark.parametrize("encoding", ["utf-8", "cp850"])
def test_names_in_a_zip_that_does_not_say_its_encoding(clerk, upload, encoding):
    files = upload({0: {"lichtbild": "Søren.jp2"}})
    raw = "Søren.jp2".encode(encoding)
    files["x" * len(raw)] = files.pop("antraege-files/00001-lichtbild.jp2")
    packed = zipped(files, zipfile.ZIP_STORED).replace(b"x" * len(raw), raw)
    assert "Ready: 3" in clerk.upload({"a.zip": packed}).text


@pytest.mark.parametrize("kind", ["csv", "json", "xlsx"])
def test_the_examples_survive_a_save_of_every_form_unchanged(clerk, kind):
    paths = [EXAMPLES / f"applications.{kind}", *(EXAMPLES / "images").iterdir()]
    clerk.upload({path.name: path.read_bytes() for path in paths})
    assert "To be corrected" not in clerk.text
    draft = clerk.address
    shown = clerk.press("Show order slip").address
    links = clerk.open(draft).page.xpath("//td/a/@href")
    assert links
    for link in links:
        clerk.open(link.partition("#")[0]).press("Save")
    assert clerk.open(shown).address == shown


@pytest.mark.parametrize("path", ["{secret}", "../secret.jp2", "..\\secret.jp2", "C:\\secret.jp2"])
def test_a_path_out_of_the_upload_is_never_opened(
    clerk, upload, people, tmp_path, path, monkeypatch
):
    secret = tmp_path / "secret.jp2"
    secret.write_bytes(people[0].photo.data)
    files = upload({0: {"lichtbild": path.format(secret=secret)}})
    monkeypatch.chdir(tmp_path / "upload")
    draft = clerk.upload(files).address
    assert "leads out of the upload" in clerk.open(f"{draft}/2").at("lichtbild-notes")
    assert clerk.get(f"{draft}/2/lichtbild.jpg").status_code == 404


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
        ({"a.csv": b"familienname,vorname,geburtsort\nA,B,C\n"}, "This column is missing"),
    ],
    ids=range(12),
)
def test_an_unusable_upload_is_refused_with_its_cause(start, files, message):
    clerk = Clerk(start(upload_bytes=2**20, files=20)).upload(files)
    assert clerk.address == "/new"
    assert message in clerk.text


def test_a_table_without_rows_is_refused(clerk, upload):
    heading = upload()[TABLE].splitlines()[0]
    assert "no applications" in clerk.upload({TABLE: heading}).text


def test_a_warning_on_the_table_stays_with_the_draft(clerk, upload):
    assert "“Zimmer” is unknown" in clerk.upload(upload({0: {"Zimmer": "12"}})).text
    assert "Ready: 3" in clerk.text


def test_rows_are_limited(start, upload):
    assert "at most 2 applications" in Clerk(start(rows=2)).upload(upload()).text
    clerk = Clerk(start(rows=3)).upload(upload())
    assert "at most 3 applications" in clerk.press("Add an application").text
    assert "at most 3 applications" in clerk.open("/complaint?serials=1+2+3+4").text


@pytest.mark.parametrize("limit", ["batches", "held_bytes"])
def test_a_full_desk_refuses_and_drops_nothing(start, upload, limit):
    files = upload()
    room = {"batches": 1, "held_bytes": sum(map(len, files.values())) * 3 // 2}
    clerk = Clerk(start(**{limit: room[limit]}))
    first = clerk.upload(files).address
    assert "Sign or discard one first" in clerk.upload(files).text
    clerk.open(first).press("Yes, discard it")
    assert "Ready: 3" in clerk.upload(files).text


def test_forgotten_images_can_follow(clerk, upload):
    files = upload()
    assert "that are missing: 15" in clerk.upload({TABLE: files.pop(TABLE)}).text
    assert "Files added: 15" in clerk.press("Add files", files=parts(loose(files))).text
    assert "Ready: 3" in clerk.text


def test_cells_of_any_type_can_be_shown(clerk):
    cells = json.loads((EXAMPLES / "applications.json").read_bytes())[0]
    odd = [True, 1.5, 2.0, {"a": 1}, [1, [2]], "a\0b", "\n"]
    rows = [dict.fromkeys(cells, value) for value in odd]
    draft = clerk.upload({"a.json": json.dumps(rows).encode()}).address
    assert clerk.open(f"{draft}?view=pages").response.status_code == 200
    links = clerk.page.xpath("//*[@class='gallery']//a/@href")
    assert len(links) >= len(odd) - 1
    for link in links:
        assert "faulty" in clerk.open(link).at("verdict")
