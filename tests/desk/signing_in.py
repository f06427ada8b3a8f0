"""An office with ``[login]``, and a browser without JavaScript at its served desk."""

import json
from urllib.parse import urlencode

import lxml.html
from werkzeug.test import Client

from tests.desk.helpers import Clerk, words
from tests.desk.own_provider import CLIENT, SECRET
from xpass._desk.central import OFFICE

ORIGIN = "https://pass.example.org"
ALL = ("read", "order", "sign", "counter")


def set_login(folder, issuer, **more):
    """Give an office a ``[login]``, in place of the one that it may have."""
    (folder / "client.secret").write_text(f"{SECRET}\n", encoding="utf-8")
    values = {"issuer": issuer, "client_id": CLIENT, "client_secret_file": "client.secret"} | more
    lines = "".join(f"{name} = {json.dumps(value)}\n" for name, value in values.items())
    path = folder / "xpass.toml"
    others = path.read_text(encoding="utf-8").partition("\n[login]\n")[0]
    path.write_text(f"{others}\n[login]\n{lines}", encoding="utf-8")


def person(name="Erika Muster", rights=ALL, authority="0729", **more):
    granted = [f"{authority}:{right}" for right in rights]
    return {"sub": f"id-{len(name)}", "name": name, "xpass_rights": granted} | more


class Browser(Clerk):
    """``app`` and ``office`` can be exchanged, as when a proxy picks another process."""

    def __init__(self, app, office, provider=None, origin=ORIGIN):
        self.app, self.office, self.provider, self.origin = app, office, provider, origin
        self.client = Client(self._served)
        self._sent = {"base_url": origin}

    @property
    def path(self):
        return f"/desk/{self.office.settings.authority}"

    def _served(self, environ, respond):
        inner = environ["PATH_INFO"].removeprefix(self.path)
        own = {"SCRIPT_NAME": self.path, "PATH_INFO": inner, OFFICE: self.office}
        return self.app({"REMOTE_ADDR": "127.0.0.1"} | environ | own, respond)

    @property
    def token(self):
        return (self.get("/session").json or {}).get("token", "")

    @property
    def cookie(self):
        return self.client.get_cookie("xpass-session", self.origin.split("/")[2], self.whole("/"))

    @property
    def status(self):
        return self.response.status_code

    @property
    def footer(self):
        return words(self.page.find(".//footer"))

    def send(self, address, data, **options):
        """Post just these fields, and follow no redirect."""
        options = self._sent | {"headers": {"Origin": self.origin}} | options
        return self.client.post(self.whole(address), data=data, **options)

    def post(self, address, data, **options):
        return self._see(self.send(address, data, **options))

    def press(self, label, **typed):
        return self.post(*self.form(label, **typed))

    def begin(self, back="/", **claims):
        """Return the address under which the provider sends the browser back."""
        self.provider.person = person(**claims)
        leaving = self.get(f"/login?{urlencode({'back': self.whole(back)})}")
        return self.provider.answer(leaving.location).removeprefix(self.origin)

    def sign_in(self, **claims):
        return self.open(self.begin(**claims))

    def other_tab(self):
        tab = Browser(self.app, self.office, self.provider, self.origin)
        tab.client = self.client
        return tab


def text_of(response):
    return words(lxml.html.fromstring(response.text)) if response.text else ""
