import pytest

from tests.support import DAY


@pytest.fixture
def day(tmp_path):
    path = tmp_path / "day.jsonl"
    path.write_text(DAY)
    return path
