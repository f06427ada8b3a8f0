import shutil

import pytest

from tests.sandbox.helpers import NOW, Authority
from xpass.sandbox import Producer


@pytest.fixture(scope="session")
def _certs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sandbox")
    Producer.create(folder, clock=lambda: NOW)
    return folder / "certs"


@pytest.fixture
def authority(_certs, tmp_path):
    shutil.copytree(_certs, tmp_path / "certs")
    return Authority(tmp_path)
