"""History's ways into its tables."""

import sqlite3
from contextlib import closing

import pytest

from corro_api.reports import ReportWriter
from corro_gateway.fix.store import ROWS_AT_ONCE
from corro_history import requests
from corro_history.database import Damaged
from corro_history.sqlite import Sqlite
from corro_log import sqlite_rows
from corro_messages.clock import Zone
from tests.live.outcomes import outcome


@pytest.mark.parametrize("most", [64, ROWS_AT_ONCE])
@pytest.mark.parametrize("count", [0, 1, sqlite_rows.MANY_ROWS - 1, sqlite_rows.MANY_ROWS + 77])
def test_rows_come_back_as_they_went_in_whichever_columns_they_share(count, most):
    rows = [
        ("same", None, number, b"\0", 0 if number < count - 1 else None, f"'{number}", 1) for number in range(count)
    ]
    with closing(sqlite3.connect(":memory:")) as db:
        db.execute("CREATE TABLE t (a, b, c, d, e, f, g)")
        sqlite_rows.insert(db, "INSERT INTO t", rows, most)
        assert db.execute("SELECT * FROM t ORDER BY rowid").fetchall() == rows


@pytest.fixture
def db(tmp_path):
    with closing(Sqlite(tmp_path)) as db:
        db.erase("")
        yield db


def test_each_request_is_found_between_its_records_and_only_there(db):
    late, rows = 300, requests.RequestRows(ReportWriter(Zone("Europe/Madrid")))
    for seq in [*range(1, late), *range(late + 1, 700), late, 700]:  # one has waited for supervision's ruling
        rows.add(outcome(seq))
    rows.write(db)
    assert len(db.select("SELECT seq FROM requests")) < 7
    kept = {f"{seq:032x}": requests.Reported(seq, seq * 10, "d1", "A", seq, 1, f"o{seq}") for seq in range(1, 701)}
    assert requests.find(db, list(kept), 2, 699) == dict(list(kept.items())[1:-1])
    for seq, key in enumerate(kept, 1):
        assert requests.find(db, [key], seq, seq) == {key: kept[key]}
        assert requests.find(db, [key], 1, seq - 1) == requests.find(db, [key], seq + 1, 700) == {}
    assert db.select("SELECT at FROM requests WHERE seq = 1") == [(requests.ROW_RECORDS * 10,)]


def test_a_row_of_requests_that_was_cut_short_is_damage(db):
    rows = requests.RequestRows(ReportWriter(Zone("Europe/Madrid")))
    rows.add(outcome(1))
    rows.write(db)
    db.execute("UPDATE requests SET body = substr(body, 1, length(body) - 1)")
    with pytest.raises(Damaged, match="requests cannot be read"):
        requests.find(db, [f"{1:032x}"], 1, 1)
