import os
import signal

import pytest

from tests.support import DAY

# A background job starts with SIGINT ignored, and the programs that the tests interrupt would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)
# `make infra` suggests it, and every venue that a test starts would inherit it.
os.environ.pop("CORRO_DATABASE", None)


@pytest.fixture
def day(tmp_path):
    path = tmp_path / "day.jsonl"
    path.write_text(DAY)
    return path
