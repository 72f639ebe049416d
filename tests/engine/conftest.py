import pytest

from tests.duet import Duet


@pytest.fixture
def duet(tmp_path):
    return Duet(tmp_path)
