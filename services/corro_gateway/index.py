"""History on disk, for paging through. Nothing lives here alone: a lost or damaged index is rebuilt from the events."""

import sqlite3
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import msgspec

from corro_gateway.answers import Answer
from corro_messages.errors import CorroError

FILE = "index.sqlite"
FORMAT = 2
MOST_UNWRITTEN_ROWS = 1000  # orders wait while they are written
CACHE_KIB = 32_000
SCHEMA = f"""
BEGIN;
CREATE TABLE reports (member TEXT, number INT, is_trade INT, symbol TEXT, body BLOB, source BLOB);
CREATE UNIQUE INDEX reports_by_member ON reports (member, number);
CREATE TABLE orders (number INTEGER PRIMARY KEY, member TEXT, symbol TEXT, id TEXT, status TEXT, body BLOB);
CREATE INDEX orders_by_member ON orders (member, number);
CREATE INDEX orders_by_id ON orders (member, id);
CREATE TABLE requests (request TEXT UNIQUE, at INT, status INT, body BLOB, digest TEXT);
CREATE TABLE prints (symbol TEXT, number INT, at INT, minute INT, trade_id TEXT, price INT, quantity INT, body BLOB);
CREATE UNIQUE INDEX prints_by_symbol ON prints (symbol, number);
CREATE INDEX prints_by_minute ON prints (symbol, minute);
CREATE TABLE candles (symbol TEXT, minute INT, body BLOB, PRIMARY KEY (symbol, minute)) WITHOUT ROWID;
CREATE TABLE notices (number INTEGER PRIMARY KEY, event TEXT, symbol TEXT, at INT, body BLOB);
CREATE INDEX notices_by_symbol ON notices (symbol, number);
CREATE INDEX notices_by_event ON notices (event, number);
CREATE TABLE findings (number INTEGER PRIMARY KEY, event TEXT, symbol TEXT, member TEXT, at INT, body BLOB);
CREATE INDEX findings_by_event ON findings (event, number);
CREATE INDEX findings_by_member ON findings (member, number);
CREATE TABLE snapshot (body BLOB, ends BLOB);
PRAGMA user_version = {FORMAT};
COMMIT;
"""
TABLES = ("reports", "orders", "requests", "prints", "candles", "notices", "findings")
GROWING = tuple(table for table in TABLES if table != "candles")


class Paging(NamedTuple):
    after: int | None = None
    limit: int = 100
    newest_first: bool = False


class Index:
    """Rows wait in memory until `flush`, which every read does first. It opens as it stood at its last snapshot."""

    def __init__(self, folder: Path) -> None:
        self.path = folder / FILE
        self.rows: dict[str, list[Sequence[Any]]] = {table: [] for table in TABLES}
        self.answers: dict[str, Answer] = {}
        try:
            folder.mkdir(parents=True, exist_ok=True, mode=0o700)
            self.db = sqlite3.connect(self.path, isolation_level=None, check_same_thread=False)
            try:
                self.snapshot = self._open()
            except (sqlite3.DatabaseError, ValueError):
                self.erase()
        except (OSError, sqlite3.Error) as error:
            raise CorroError(f"{self.path}: {getattr(error, 'strerror', error)}") from None

    def _open(self) -> bytes | None:
        self.db.execute("PRAGMA journal_mode = WAL")
        self.db.execute("PRAGMA synchronous = NORMAL")
        self.db.execute(f"PRAGMA cache_size = -{CACHE_KIB}")
        if not self.db.execute("SELECT count(*) FROM sqlite_schema").fetchone()[0]:
            self.db.executescript(SCHEMA)
            return None
        found = self.db.execute("SELECT body, ends FROM snapshot").fetchone()
        if found is None or self.db.execute("PRAGMA user_version").fetchone()[0] != FORMAT:
            raise ValueError("the index must be rebuilt")
        ends = msgspec.json.decode(found[1], type=dict[str, int])
        with self.db:
            self.db.execute("BEGIN")
            stale = "SELECT symbol, minute, NULL FROM prints WHERE rowid > ? AND minute IS NOT NULL"
            self.db.execute(f"INSERT OR REPLACE INTO candles {stale}", (ends["prints"],))
            for table in GROWING:
                self.db.execute(f"DELETE FROM {table} WHERE rowid > ?", (ends[table],))
        return bytes(found[0])

    def erase(self) -> None:
        self.db.close()
        self._drop_unwritten()
        for suffix in ("", "-wal", "-shm"):
            Path(f"{self.path}{suffix}").unlink(missing_ok=True)
        self.db = sqlite3.connect(self.path, isolation_level=None, check_same_thread=False)
        self.snapshot = self._open()

    def close(self) -> None:
        self.db.close()

    def remember(self, request: str, at: int, answer: Answer) -> None:
        self.answers[request] = answer
        self.rows["requests"].append((request, at, *answer))

    def answer(self, request: str) -> Answer | None:
        if request in self.answers:
            return self.answers[request]
        found = self.db.execute("SELECT status, body, digest FROM requests WHERE request = ?", (request,)).fetchone()
        return None if found is None else Answer(*found)

    def bound_memory(self) -> None:
        if sum(map(len, self.rows.values())) > MOST_UNWRITTEN_ROWS:
            self.flush()

    def flush(self) -> None:
        if not any(self.rows.values()):
            return
        with self.db:
            self.db.execute("BEGIN")
            for table, rows in self.rows.items():
                if rows:
                    self.db.executemany(f"INSERT OR REPLACE INTO {table} VALUES ({','.join('?' * len(rows[0]))})", rows)
        self._drop_unwritten()

    def _drop_unwritten(self) -> None:
        for rows in self.rows.values():
            rows.clear()
        self.answers.clear()

    def save(self, snapshot: bytes, forget_before: int) -> None:
        """Also forgets the answers to old requests, but for the newest: its row's id must not be used again."""
        self.flush()
        with self.db:
            self.db.execute("BEGIN")
            ends = {table: self.db.execute(f"SELECT max(rowid) FROM {table}").fetchone()[0] or 0 for table in GROWING}
            kept = self.db.execute("SELECT rowid FROM requests WHERE at >= ? LIMIT 1", (forget_before,)).fetchone()
            self.db.execute("DELETE FROM requests WHERE rowid < ?", (ends["requests"] if kept is None else kept[0],))
            self.db.execute("DELETE FROM snapshot")
            self.db.execute("INSERT INTO snapshot VALUES (?, ?)", (snapshot, msgspec.json.encode(ends)))

    def select(self, query: str, *values: object) -> list[Any]:
        self.flush()
        return self.db.execute(query, values).fetchall()

    def page(self, table: str, paging: Paging, since: int | None = None, **equal: object) -> list[tuple[int, bytes]]:
        """Numbers and bodies of the rows that fit each filter that is not None. A list stands for any of its values."""
        tests = ["1"]
        values: list[object] = []
        for column, value in equal.items():
            if value is not None:
                choices = value if isinstance(value, list) else [value]
                tests.append(f"{column} IN ({','.join('?' * len(choices))})")
                values += choices
        for test, bound in (("at >= ?", since), (f"number {'<' if paging.newest_first else '>'} ?", paging.after)):
            if bound is not None:
                tests.append(test)
                values.append(bound)
        order = "DESC" if paging.newest_first else "ASC"
        query = f"SELECT number, body FROM {table} WHERE {' AND '.join(tests)} ORDER BY number {order} LIMIT ?"
        return self.select(query, *values, paging.limit)
