"""A folder of offices that changes while it is served, and what an operator sees of them."""

import os
import shutil
import sys
from contextlib import ExitStack, closing

import pytest

from tests.office.helpers import Bench, people
from tests.service.helpers import Vendor, body, codes, metrics, serving, soon
from xpass._service import service, tenant
from xpass._service.folders import Folders
from xpass.records import Product

TOKEN = "an-operators-token-of-some-length"


class Centre:
    def __init__(self, folder, stack):
        self.folder, self.offices, self._stack = folder, folder / "offices", stack
        self.offices.mkdir()
        (folder / "token").write_text(f"{TOKEN}\n")
        self.keys = {}

    def add(self, authority, name=None):
        """Make an office elsewhere, and move it in."""
        with closing(Bench(self.folder / "new", authority=authority)) as bench:
            self.keys.setdefault(authority, bench.office.add_api_key("register"))
        return (self.folder / "new").rename(self.offices / (name or authority))

    def start(self, **options):
        folders, token = Folders(directory=self.offices), self.folder / "token"
        running = serving(folders=folders, metrics_token=token, **options)
        self.address = self._stack.enter_context(running).address
        self.operator = self._stack.enter_context(closing(Vendor(self.address, TOKEN)))

    def vendor(self, authority):
        made = Vendor(self.address, self.keys[authority], authority)
        return self._stack.enter_context(closing(made))

    def troubles(self, name):
        return self.operator.http.get(f"/health/{name}").json().get("findings", [])

    def until_healthy(self, name, healthy=True):
        soon(lambda: (not self.troubles(name)) is healthy)


@pytest.fixture
def centre(tmp_path, monkeypatch):
    monkeypatch.setattr(service, "FOLLOW_SECONDS", 0.05)
    monkeypatch.setattr(tenant, "RETRY_SECONDS", 0.05)
    with ExitStack() as stack:
        yield Centre(tmp_path, stack)


def edit(folder, old, new):
    text = (folder / "xpass.toml").read_text(encoding="utf-8")
    assert old in text
    (folder / "new.toml").write_text(text.replace(old, new, 1), encoding="utf-8")
    soon(lambda: (folder / "new.toml").replace(folder / "xpass.toml"))


def test_new_changed_and_removed_offices_need_no_restart(centre):
    centre.start()
    centre.operator.get("/health", status=503)
    folder = centre.add("0729")
    centre.until_healthy("0729")
    vendor = centre.vendor("0729")
    assert vendor.post("check", body(people(1)))["ok"]
    edit(folder, "sandbox = true", f'sandbox = true\nproducts = ["{Product.REFUGEE_DOCUMENT}"]')
    soon(lambda: not vendor.post("check", body(people(1)))["ok"])
    soon(lambda: folder.rename(centre.folder / "gone"))
    centre.until_healthy("0729", False)
    soon(lambda: codes(vendor.get("documents", status=503)) == ["service.not-served"])
    assert not metrics(centre.operator)


def test_an_authority_that_is_not_served_yet_is_asked_to_come_again(centre):
    centre.add("0729")
    centre.start()
    stranger = {"Authorization": f"Bearer xpass_0815_{'0' * 64}"}
    refused = centre.vendor("0729").get("/v1/0815/documents", headers=stranger, status=503)
    assert codes(refused) == ["service.not-served"]
    assert codes(centre.operator.get("/health/0815", status=503)) == ["service.not-served"]


def test_broken_settings_or_a_missing_ledger_stop_only_their_own_authority(centre, caplog):
    centre.add("0729")
    mistyped, lost = centre.add("0815", "town"), centre.add("0816")
    edit(mistyped, "sandbox = true", "sandbocks = true")
    (lost / "ledger.sqlite").rename(lost / "away")
    centre.start()
    assert centre.vendor("0729").order(people(1))
    centre.operator.get("/health")
    centre.vendor("0815").get("documents", status=503)
    centre.vendor("0816").get("documents", status=503)
    assert "ledger.missing" in centre.troubles("0816")[0]["message"]
    seen = metrics(centre.operator)
    assert [seen["xpass_healthy", name] for name in ("0729", "town", "0816")] == [1, 0, 0]
    assert seen["xpass_trouble", "town", "settings.unknown"] == 1
    assert "There is no such setting" in caplog.text
    edit(mistyped, "sandbocks", "sandbox")
    (lost / "away").rename(lost / "ledger.sqlite")
    for authority in ("0815", "0816"):
        centre.until_healthy(authority)
        centre.vendor(authority).get("documents")


def test_settings_that_break_later_are_not_served_as_they_were(centre):
    folder = centre.add("0729", "town")
    centre.start()
    centre.until_healthy("0729")
    edit(folder, "sandbox = true", "sandbox = true\nfour_eyes = yes")
    centre.until_healthy("0729", False)
    centre.vendor("0729").get("documents", status=503)
    assert metrics(centre.operator)["xpass_trouble", "0729", "settings.syntax"] == 1


def test_a_second_folder_of_an_authority_never_takes_the_place_of_the_first(centre):
    first = centre.add("0729", "town")
    centre.start()
    vendor = centre.vendor("0729")
    vendor.order(people(1))
    shutil.copytree(first, centre.offices / "a-copy")
    soon(lambda: ("xpass_trouble", "a-copy", "service.authority-twice") in metrics(centre.operator))
    assert vendor.order(people(1, first=2))
    assert len(list((first / "outbox").glob("*.xml"))) == 2
    edit(first, "sandbox = true", "sandbocks = true")
    centre.until_healthy("0729", False)
    assert codes(vendor.get("documents", status=503)) == ["service.not-served"]
    edit(first, "sandbocks", "sandbox")
    centre.until_healthy("0729")
    centre.start()  # a new process cannot know which one is meant
    centre.vendor("0729").get("documents", status=503)


def test_the_offices_go_on_while_their_folder_cannot_be_listed(centre, monkeypatch, caplog):
    centre.add("0729")
    centre.start()
    centre.until_healthy("0729")
    with monkeypatch.context() as patch:
        patch.setattr(Folders, "look", lambda _: (centre.folder / "none").stat())
        soon(lambda: "The office folders: FileNotFoundError" in caplog.text)
        centre.vendor("0729").get("documents")
    soon(lambda: "they can be read again" in caplog.text)


def test_one_scrape_has_all_authorities_and_its_token_opens_nothing_else(centre):
    for authority in ("0729", "0815"):
        centre.add(authority)
    centre.start()
    centre.vendor("0729").order(people(1))
    centre.vendor("0815").get("documents")
    seen = metrics(centre.operator)
    assert seen["xpass_ledger_writable", "0729"] == seen["xpass_ledger_writable", "0815"] == 1
    assert seen["xpass_requests_total", "0729", "send", "200"] == 1
    assert seen["xpass_requests_total", "0815", "listDocuments", "200"] == 1
    assert {sample[1] for sample in metrics(centre.vendor("0815"))} == {"0815"}
    centre.operator.get("documents", status=401)
    (centre.folder / "token").write_text(TOKEN[::-1])
    centre.operator.get("/metrics", status=401)
    (centre.folder / "token").write_text("")
    centre.operator.get("/metrics", headers={"Authorization": None}, status=401)


def test_an_authority_without_a_sign_in_has_no_desk(centre):
    centre.add("0729")
    centre.start()
    for authority in ("0729", "0815"):
        answer = centre.operator.http.get(f"/desk/{authority}/", headers={"Accept-Language": "de"})
        assert (answer.status_code, "keinen Arbeitsplatz" in answer.text) == (404, True)


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no FIFO")
def test_a_folder_that_does_not_answer_keeps_no_other_from_being_found(centre, monkeypatch):
    monkeypatch.setattr("xpass._service.folders.ANSWER_SECONDS", 0.5)
    (centre.offices / "away").mkdir()
    (centre.offices / "notes").mkdir()
    os.mkfifo(centre.offices / "away/xpass.toml")
    centre.start()
    centre.add("0729")
    centre.until_healthy("0729")
    seen = metrics(centre.operator)
    assert seen["xpass_trouble", "away", "doctor.no-answer"] == 1
    assert ("xpass_healthy", "notes") not in seen


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no FIFO")
def test_a_round_that_hangs_shows_and_mended_settings_end_the_trouble(centre, monkeypatch):
    monkeypatch.setattr("xpass._service.limits.JOB_SECONDS", 1)
    folder = centre.add("0729")
    os.mkfifo(share := folder / "share.crl")
    edit(folder, "[trust]", '[trust]\ncrls = ["share.crl"]')
    centre.start(interval=0.05)
    try:
        soon(lambda: "service.too-late" in str(centre.troubles("0729")))
        edit(folder, 'crls = ["share.crl"]', "")
        centre.until_healthy("0729")
    finally:
        share.write_bytes(b"")


def test_an_office_that_a_scrape_does_not_reach_keeps_its_last_numbers(centre, monkeypatch):
    centre.add("0729")
    centre.start()
    centre.until_healthy("0729")
    before = metrics(centre.operator)
    monkeypatch.setattr("xpass._service.routes.operating._SCRAPE_SECONDS", 0)
    assert metrics(centre.operator) == before
    assert before["xpass_ledger_writable", "0729"] == 1
    assert ("xpass_queued_messages", "0729") in before
