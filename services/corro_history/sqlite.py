"""History in a file."""

import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from corro_history.database import Damaged, Row, Unavailable
from corro_history.processor import PROCESSOR
from corro_history.schema import check_columns, statements
from corro_log import sqlite_rows

FILE = "index.sqlite"
STEPS_AT_ONCE = 5000  # about a fifth of a millisecond
TYPES = {"key": "INTEGER PRIMARY KEY", "total": "", "bytes": "BLOB", "clustered": "WITHOUT ROWID"}
COLUMNS = "SELECT t.name, c.name, c.type FROM sqlite_schema t, pragma_table_info(t.name) c WHERE t.type = 'table'"
PASSING = (
    sqlite3.SQLITE_BUSY,
    sqlite3.SQLITE_LOCKED,
    sqlite3.SQLITE_FULL,
    sqlite3.SQLITE_CANTOPEN,
    sqlite3.SQLITE_INTERRUPT,
)
SETTINGS = (
    "journal_mode = WAL",
    "synchronous = NORMAL",
    "cache_size = -32000",
    "temp_store = MEMORY",
    "wal_autocheckpoint = 100",  # the log's commits wait behind each, so they had better be short
)


class Sqlite:
    """A total that passes 64 bits is kept as text."""

    def __init__(self, folder: Path, file: str = FILE, settings: Sequence[str] = SETTINGS) -> None:
        self.path = folder / file
        self.settings = settings
        self._db: sqlite3.Connection | None = None
        self._inode = 0
        self._checked: list[Row] = []

    @contextmanager
    def _connection(self) -> Iterator[sqlite3.Connection]:
        try:
            if self._db is None:
                self._db = sqlite3.connect(self.path, isolation_level=None, timeout=30)
                self._inode = self.path.stat().st_ino
                self._db.set_progress_handler(PROCESSOR.give_way, STEPS_AT_ONCE)
                for setting in self.settings:
                    self._db.execute(f"PRAGMA {setting}")
            yield self._db
        except sqlite3.Error as error:
            kind = Unavailable if getattr(error, "sqlite_errorcode", 0) & 0xFF in PASSING else Damaged
            raise kind(f"{self.path}: {error}") from None
        except OSError as error:
            raise Unavailable(f"{self.path}: {error.strerror}") from None

    def select(self, statement: str, *values: object) -> list[Row]:
        with self._connection() as db:
            return db.execute(statement, values).fetchall()

    def execute(self, statement: str, *values: object) -> int:
        with self._connection() as db:
            return db.execute(statement, values).rowcount

    def execute_many(self, statement: str, rows: Sequence[Row]) -> None:
        with self._connection() as db:
            db.executemany(statement, rows)

    def insert(self, table: str, rows: Sequence[Row]) -> None:
        with self._connection() as db:
            sqlite_rows.insert(db, f"INSERT OR FAIL INTO {table}", list(rows))

    @contextmanager
    def transaction(self) -> Iterator[None]:
        with self._connection() as db, db:
            db.execute("BEGIN IMMEDIATE")
            yield

    def claim(self, is_standby: bool) -> bool:
        """The gateway that started this process holds the folder."""
        return True

    def check(self) -> None:
        if self._db is not None and not (self.path.exists() and self.path.stat().st_ino == self._inode):
            raise Damaged(f"{self.path} has been removed")
        if (version := self.select("PRAGMA schema_version")) != self._checked:
            check_columns(self.select(COLUMNS), **TYPES)
            self._checked = version

    def erase(self, venue: str) -> None:
        self.close()
        for suffix in ("", "-wal", "-shm"):
            Path(f"{self.path}{suffix}").unlink(missing_ok=True)
        with self.transaction():
            for statement in statements(**TYPES):
                self.execute(statement)

    def close(self) -> None:
        if self._db is not None:
            self._db.close()
            self._db, self._checked = None, []
