from contextlib import ExitStack

import pytest
from jinja2 import FileSystemBytecodeCache
from playwright.sync_api import expect

from tests.desk.browsing import chromium, running
from tests.desk.helpers import Clerk, files_of
from tests.desk.own_provider import own_provider
from tests.desk.signing_in import Browser, set_login
from tests.desk.tour import order
from tests.office.helpers import own_copy
from xpass import Office
from xpass._desk import Limits, Server
from xpass._desk.central import central_app
from xpass.sandbox import invent


@pytest.fixture(scope="session")
def empty_office(tmp_path_factory):
    folder = tmp_path_factory.mktemp("desk") / "office"
    Office.create(folder, "0729", sandbox=True).close()
    return folder


@pytest.fixture
def office(empty_office, tmp_path):
    with Office(own_copy(empty_office, tmp_path / "office"), clerk="erika") as opened:
        yield opened


@pytest.fixture(scope="session")
def compiled_templates(tmp_path_factory):
    """Compiling the templates anew for each desk would take most of a test's time."""
    return FileSystemBytecodeCache(str(tmp_path_factory.mktemp("templates")))


@pytest.fixture
def start(office, compiled_templates):
    """Start desks that are stopped after the test."""
    with ExitStack() as stack:

        def start(office=office, **limits):
            server = Server(office, limits=Limits(**limits))
            server.app.jinja_env.bytecode_cache = compiled_templates
            return stack.enter_context(running(server))

        yield start


@pytest.fixture
def clerk(start):
    return Clerk(start())


@pytest.fixture(scope="session")
def _running_provider():
    with own_provider() as running_provider:
        yield running_provider


@pytest.fixture
def provider(_running_provider):
    _running_provider.reset()
    return _running_provider


@pytest.fixture
def new_app(compiled_templates):
    def new_app(**options):
        app = central_app(**options)
        app.jinja_env.bytecode_cache = compiled_templates
        return app

    return new_app


@pytest.fixture
def served(request, new_app, provider):
    """Set a bench's ``[login]``, and give a new browser at its desk."""
    app = new_app()

    def served(bench=None, **login):
        bench = bench or request.getfixturevalue("sqlite_bench")
        set_login(bench.folder, **{"issuer": provider.issuer} | login)
        return Browser(app, bench.open(), provider)

    return served


@pytest.fixture
def people():
    return list(invent(3))


@pytest.fixture
def upload(tmp_path, people):
    return lambda changes=None: files_of(tmp_path / "upload", people, changes)


@pytest.fixture
def received(office, people):
    order(office, people, deliver=True)
    office.goods_in(*(serials := [person.serial for person in people]))
    office.add_serials("500", "599")
    return serials


@pytest.fixture
def head_office(tmp_path):
    """An office that can have branches."""
    with Office.create(tmp_path / "town", "0729", sandbox=True, municipality="05314000") as made:
        yield made.as_clerk("erika")


@pytest.fixture(scope="module")
def browser():
    with chromium() as launched:
        yield launched


@pytest.fixture
def visit(browser):
    """Open a desk. A script error, a refused part or a breach of its policy fails the test."""
    complaints, contexts = [], []

    def note(message):
        if message.type == "error" and "Failed to load resource" not in message.text:
            complaints.append(message.text)

    def note_answer(response):
        part = response.request.resource_type != "document" and "favicon" not in response.url
        if response.status == 500 or (part and response.status == 403):
            complaints.append(response)

    def visit(address, locale="de-DE", **options):
        contexts.append(browser.new_context(locale=locale, **options))
        page = contexts[-1].new_page()
        page.on("console", note)
        page.on("pageerror", complaints.append)
        page.on("response", note_answer)
        page.goto(address)
        return page

    expect.set_options(timeout=30_000)
    yield visit
    for context in contexts:
        context.close()
    assert not complaints


@pytest.fixture
def page(visit, start):
    return visit(start().guard.address)
