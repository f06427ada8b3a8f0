import pytest

from tests.intake.helpers import Desk


@pytest.fixture
def desk(tmp_path):
    return Desk(tmp_path)
