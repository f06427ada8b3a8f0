import shutil
from contextlib import ExitStack

import pytest

from tests.desk.browsing import chromium, running
from tests.desk.helpers import Clerk, files_of
from xpass import Office
from xpass._desk import Limits, Server
from xpass.sandbox import invent


@pytest.fixture(scope="session")
def empty_office(tmp_path_factory):
    folder = tmp_path_factory.mktemp("desk") / "office"
    Office.create(folder, "0729", sandbox=True).close()
    return folder


@pytest.fixture
def office(empty_office, tmp_path):
    with Office(shutil.copytree(empty_office, tmp_path / "office"), clerk="erika") as opened:
        yield opened


@pytest.fixture
def start(office):
    """Start desks that are stopped after the test."""
    with ExitStack() as stack:

        def start(office=office, **limits):
            return stack.enter_context(running(Server(office, limits=Limits(**limits))))

        yield start


@pytest.fixture
def clerk(start):
    return Clerk(start())


@pytest.fixture
def people():
    return list(invent(3))


@pytest.fixture
def upload(tmp_path, people):
    return lambda changes=None: files_of(tmp_path / "upload", people, changes)


@pytest.fixture(scope="module")
def browser():
    with chromium() as launched:
        yield launched
