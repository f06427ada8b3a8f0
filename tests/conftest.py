import gc
import shutil
from contextlib import closing

import pytest
from hypothesis import HealthCheck, settings

from scripts.make_example_applications import EXAMPLES, write_examples
from tests.office import postgres
from tests.office.helpers import Bench
from xpass import _days

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=60,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

# With thousands of tests collected, searching for cycles at the usual rate takes long.
gc.set_threshold(20_000)


def pytest_itemcollected(item):
    """A test's second run, on PostgreSQL, is slow unless the test is about the database."""
    params = item.callspec.params if hasattr(item, "callspec") else {}
    if params.get("new_database") == "postgres" and not item.get_closest_marker("sql"):
        item.add_marker(pytest.mark.slow)


@pytest.fixture(autouse=True)
def _plain_environment(monkeypatch):
    monkeypatch.setenv("LANGUAGE", "en")
    monkeypatch.delenv("XPASS_OFFICE", raising=False)


@pytest.fixture(autouse=True, scope="session")
def _own_state_folder(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("XDG_STATE_HOME", str(tmp_path_factory.mktemp("state")))
        yield


@pytest.fixture(scope="session")
def examples(tmp_path_factory):
    """A copy of the examples whose applications are dated today, since applications grow old."""
    folder = shutil.copytree(EXAMPLES, tmp_path_factory.mktemp("today") / "examples")
    write_examples(folder, _days.now().date())
    return folder


@pytest.fixture(scope="session")
def new_postgres_database():
    with postgres.server() as new_database:
        yield new_database


@pytest.fixture(params=["sqlite", "postgres"])
def new_database(request):
    """A function that gives an empty database's setting: none for SQLite, else its URL."""
    if request.param == "sqlite":
        return lambda: None
    return request.getfixturevalue("new_postgres_database")


@pytest.fixture
def bench(tmp_path, new_database):
    """A sandbox office, once on each database."""
    with closing(Bench(tmp_path / "office", new_database())) as made:
        yield made


@pytest.fixture
def sqlite_bench(tmp_path):
    with closing(Bench(tmp_path / "office")) as made:
        yield made
