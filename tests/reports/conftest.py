import pytest

from tests.reports.venue import Stored


@pytest.fixture
def venue(tmp_path):
    return Stored(tmp_path / "data")
