"""Two clerks, an independent provider, nginx, two processes and PostgreSQL."""

import re
from contextlib import ExitStack, closing

import pytest
from playwright.sync_api import expect

from tests.desk.browsing import follow, press
from tests.desk.helpers import outbox
from tests.desk.independent_provider import independent_provider, sign_in_as
from tests.desk.signing_in import set_login
from tests.office.helpers import Bench
from tests.office.postgres import free_port
from tests.service.helpers import started
from tests.service.proxy import EXAMPLE, nginx

PEOPLE = {
    "emuster": {"name": "Erika Muster", "xpass_rights": ["0729:read", "0729:order", "0729:sign"]},
    "jbeispiel": {"name": "Jörg Beispiel", "xpass_rights": "0729:read 0729:sign"},
}
TYPED = {
    "familienname": "Mustermann",
    "vorname": "Ayşe",
    "geburtsdatum": "12.03.1985",
    "geburtsort": "Au",
    "groesse": "170",
    "augenfarbe": "BLAU",
    "wohnort": "Köln",
}


@pytest.mark.slow
def test_one_clerk_enters_and_another_signs(visit, tmp_path, new_postgres_database, people):
    with ExitStack() as running:
        start, ports, log = running.enter_context, (free_port(), free_port()), tmp_path / "log"
        # The example's own log says which process has answered.
        logged = EXAMPLE.read_text("utf-8").replace("access_log off;", f"access_log {log} xpass;")
        proxy = start(nginx(tmp_path / "nginx", ports, logged))
        desk = f"{proxy.replace('127.0.0.1', 'localhost')}/desk/0729"
        bench = start(closing(Bench(tmp_path / "office", new_postgres_database())))
        bench.office.add_serials("500", "999")
        bench.configure("sandbox = true", "sandbox = true\nfour_eyes = true")
        set_login(bench.folder, start(independent_provider([f"{desk}/login/callback"], PEOPLE)))
        for port in ports:
            start(started("--office", bench.folder, "--behind-proxy", port=port, stderr=None))

        erika = visit(f"{desk}/tray/new?product=314", ignore_https_errors=True)
        sign_in_as(erika, "emuster")
        for column, value in TYPED.items():
            erika.fill(f"#{column}", value)
        erika.select_option("#geschlecht", "F")
        images = {"lichtbild": people[0].photo, "unterschrift": people[0].signature}
        for column, image in images.items():
            erika.set_input_files(f"#{column}", {"name": "b", "mimeType": "", "buffer": image.data})
        erika.locator(".question", has_text="Fingerabdruck").get_by_role("checkbox").check()
        press(erika, "Speichern und schließen")
        expect(erika.locator(".notice")).to_contain_text("Mustermann, Ayşe")
        press(erika, "1 Antrag bestellen …")
        expect(erika.locator("main")).to_contain_text("Erika Muster")
        expect(erika.get_by_role("button", name="Signieren und senden")).to_have_count(0)
        token = erika.locator("[name=token]").first.input_value()
        signing = {"token": token, "keys": bench.office.drafts()[0].key}
        refused = erika.request.post(f"{desk}/drafts/sign", form=signing)
        assert "signing.same-clerk" in refused.text()
        assert not outbox(bench.office)

        joerg = visit(desk, ignore_https_errors=True)
        sign_in_as(joerg, "jbeispiel")
        follow(joerg, "Lesen und signieren")
        press(joerg, "Signieren und senden")
        assert len(outbox(bench.office)) == 1
        (document,) = bench.office.status()
        erika.goto(f"{desk}/documents/{document.serial}")
        expect(erika.get_by_role("table", name="Verlauf")).to_contain_text(
            re.compile("Erika Muster.*Jörg Beispiel", re.DOTALL)
        )
        history = bench.office.application(document.serial).history
        booked = {(one.event, one.clerk, one.via) for one in history}
        assert ("entered", "Erika Muster", "login:emuster") in booked
        assert ("queued", "Jörg Beispiel", "login:jbeispiel") in booked

        # The provider still knows her, and must ask all the same.
        press(erika, "Abmelden")
        follow(erika, "Anmelden")
        sign_in_as(erika, "jbeispiel")
        expect(erika.locator("footer")).to_contain_text("Jörg Beispiel")
        assert all(f"GET 200 127.0.0.1:{port} " in log.read_text() for port in ports)
