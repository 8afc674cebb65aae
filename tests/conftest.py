import signal

import pytest

from tests.support import DAY

# A background job starts with SIGINT ignored, and the programs that the tests interrupt would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture
def day(tmp_path):
    path = tmp_path / "day.jsonl"
    path.write_text(DAY)
    return path
