"""The embedded log: one SQLite file in WAL mode, one writer, and one commit a batch."""

import os
import sqlite3
import zlib
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager, suppress
from hashlib import sha256
from pathlib import Path
from typing import NamedTuple, Self

from corro_log import wal
from corro_log.codec import Chain, JoinedRows, event_text, joined_rows, split_rows
from corro_log.folder import lock
from corro_log.read_ahead import ReadAhead
from corro_messages.commands import FIRST_LINK, Record
from corro_messages.errors import BrokenLog, CorroError
from corro_messages.events import Event

FILE = "log.sqlite"
DRAFT = "restoring"
"""The folder in which a restore works, within the venue's."""

FORMAT = 1
APPLICATION_ID = 0x434F5252  # "CORR"
SNAPSHOTS_KEPT = 2
SCHEMA = f"""
BEGIN;
CREATE TABLE log (seq INTEGER PRIMARY KEY, command BLOB NOT NULL, link BLOB NOT NULL);
CREATE TABLE events (seq INTEGER PRIMARY KEY, lines BLOB NOT NULL);
CREATE TABLE head (seq INTEGER NOT NULL, link BLOB NOT NULL);
CREATE TABLE snapshots (seq INTEGER PRIMARY KEY, body BLOB NOT NULL, checksum BLOB NOT NULL);
INSERT INTO head VALUES (0, x'{FIRST_LINK.hex()}');
PRAGMA application_id = {APPLICATION_ID};
PRAGMA user_version = {FORMAT};
COMMIT;
"""
# One statement stores a batch and commits it, so SQLite does it all without the interpreter's lock.
WRITING = """
PRAGMA synchronous = FULL; PRAGMA temp_store = MEMORY; PRAGMA wal_autocheckpoint = 0;
CREATE TEMP VIEW batch (seq, links, commands, command_spans, events, event_spans) AS VALUES (0, 0, 0, 0, 0, 0);
CREATE TEMP TRIGGER split INSTEAD OF INSERT ON batch BEGIN
    INSERT INTO log
    SELECT new.seq + key, substr(new.commands, value >> 32, value & 0xFFFFFFFF), substr(new.links, 32 * key + 1, 32)
    FROM json_each(new.command_spans);
    INSERT INTO events SELECT new.seq + key, substr(new.events, value >> 32, value & 0xFFFFFFFF)
    FROM json_each(new.event_spans) WHERE value & 0xFFFFFFFF;
    UPDATE head SET seq = new.seq + length(new.links) / 32 - 1, link = substr(new.links, -32);
END;
CREATE TEMP VIEW lone_record (seq, link, command, events) AS VALUES (0, 0, 0, 0);
CREATE TEMP TRIGGER store INSTEAD OF INSERT ON lone_record BEGIN
    INSERT INTO log VALUES (new.seq, new.command, new.link);
    INSERT INTO events SELECT new.seq, new.events WHERE length(new.events);
    UPDATE head SET seq = new.seq, link = new.link;
END;
"""
ROWS_AFTER = "SELECT seq, CAST(command AS BLOB), CAST(link AS BLOB) FROM log WHERE seq > ? ORDER BY seq LIMIT ?"
RECORDS_JOINED = (
    "sum(length(link) = 32) || ' ' || max(seq) || ' ' || group_concat(link, '') || group_concat(command, char(10))"
)
EVENTS_JOINED = "count(*) || ' ' || ifnull(group_concat(seq || ' ' || lines, char(10)), '')"


class DamagedFile(CorroError):
    pass


class PackedSnapshot(NamedTuple):
    seq: int
    body: bytes
    checksum: bytes


def pack_snapshot(seq: int, body: bytes) -> PackedSnapshot:
    """The checksum is that of the plain text, so a release that cannot inflate a snapshot passes over it."""
    return PackedSnapshot(seq, zlib.compress(body, 1), sha256(body).digest())


class EmbeddedLog:
    """A reader sees the log as it stood when it was opened, while a writer goes on."""

    def __init__(self, folder: Path, write: bool) -> None:
        self.folder = folder
        self._uri = (folder / FILE).resolve().as_uri()
        with self._errors(), ExitStack() as stack:
            if (folder / DRAFT).exists() and not (folder / FILE).exists():
                raise CorroError(f"{folder}: `corro restore` has not finished; run it again")
            if write:
                stack.enter_context(lock(folder))
            elif not (folder / FILE).is_file():
                raise CorroError(f"{folder}: there is no log here; `--data` makes one")
            self._db = stack.enter_context(closing(self._connect(write)))
            if write:
                self._checkpointer = stack.enter_context(closing(wal.Checkpointer(self._db, self._another_connection)))
            else:
                stack.callback(self._end_reading)
            thread = None if write else stack.enter_context(ThreadPoolExecutor(1, "log"))
            self._log = ReadAhead(self._db, "log", RECORDS_JOINED, thread)
            self._events = ReadAhead(self._db, "events", EVENTS_JOINED, thread)
            self._open = stack.pop_all()

    def _connect(self, write: bool) -> sqlite3.Connection:
        uri, wal_file = self._uri, self.folder / f"{FILE}-wal"
        has_wal = wal_file.exists() and wal_file.stat().st_size > 0
        db = sqlite3.connect(
            f"{uri}?mode={'rwc' if write else 'rw'}", uri=True, isolation_level=None, check_same_thread=False
        )
        try:
            if not write and not os.access(self.folder, os.W_OK) and not wal_file.exists():
                db.close()  # a read-only copy cannot hold SQLite's shared memory
                db = sqlite3.connect(f"{uri}?immutable=1", uri=True, isolation_level=None, check_same_thread=False)
            if write and not db.execute("SELECT count(*) FROM sqlite_schema").fetchone()[0]:
                db.execute("PRAGMA journal_mode = WAL")
                db.executescript(SCHEMA)
            if db.execute("PRAGMA application_id").fetchone()[0] != APPLICATION_ID:
                raise CorroError(f"{self.folder}: {FILE} is not a corro log")
            if (found := db.execute("PRAGMA user_version").fetchone()[0]) > FORMAT:
                raise CorroError(
                    f"{self.folder}: the folder has format {found}, and this corro reads up to {FORMAT}; upgrade it"
                )
            if not has_wal and wal.is_marked(db):
                text = f"{FILE} was copied without {FILE}-wal, which holds its newest records"
                raise DamagedFile(f"{self.folder}: {text}; copy a venue with `corro backup`")
            db.executescript(WRITING if write else "PRAGMA query_only = ON; BEGIN")
        except BaseException:
            db.close()
            raise
        return db

    def _another_connection(self) -> sqlite3.Connection:
        return sqlite3.connect(f"{self._uri}?mode=rw", uri=True, isolation_level=None, check_same_thread=False)

    def _end_reading(self) -> None:
        """The last to close the log removes its WAL, and must not leave the mark of a writer that has died."""
        with suppress(CorroError, sqlite3.Error, OSError):
            self._db.rollback()
            if wal.is_marked(self._db):
                with lock(self.folder):
                    self._db.executescript(f"PRAGMA query_only = OFF; {wal.UNMARK}")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._open.close()

    @contextmanager
    def _errors(self) -> Iterator[None]:
        try:
            yield
        except (sqlite3.Error, OSError) as error:
            raise self._in_words(error) from None

    def _in_words(self, error: sqlite3.Error | OSError) -> CorroError:
        if isinstance(error, sqlite3.OperationalError):
            return CorroError(f"{self.folder}: the log cannot be used: {error}")
        if isinstance(error, sqlite3.Error):
            return DamagedFile(f"{self.folder}: {FILE} is damaged ({error}); restore it from a copy")
        cause = "it is a file, not a folder" if isinstance(error, FileExistsError) else error.strerror
        return CorroError(f"{self.folder}: {cause}")

    @contextmanager
    def _transaction(self) -> Iterator[None]:
        with self._errors(), self._db:
            self._db.execute("BEGIN IMMEDIATE")
            yield

    def head(self) -> tuple[int, bytes]:
        with self._errors():
            row = self._db.execute("SELECT CAST(seq AS INTEGER), CAST(link AS BLOB) FROM head").fetchone()
        if row is None:
            raise DamagedFile(f"{self.folder}: {FILE} is damaged (its head is missing); restore it from a copy")
        return row[0], row[1]

    def append(self, records: list[Record], events: list[Event]) -> None:
        """All of it is on disk when this returns, or none of it."""
        if records:
            self.append_joined(joined_rows(records, events))

    def append_joined(self, rows: JoinedRows) -> None:
        """Any thread may call it, while no other uses this log."""
        first, links, commands, _, events, _ = rows
        try:
            if len(links) == len(FIRST_LINK):  # sqlite3 binds a bytearray at once, and looks for an adapter for bytes
                values = (first, bytearray(links), bytearray(commands), bytearray(events))
                self._db.execute("INSERT OR ROLLBACK INTO lone_record VALUES (?, ?, ?, ?)", values)
            else:
                self._db.execute("INSERT OR ROLLBACK INTO batch VALUES (?, ?, ?, ?, ?, ?)", rows)
            self._checkpointer.pages += 4 + len(links) // 128  # a page for four records
            self._checkpointer.after_commit()
        except sqlite3.Error as error:
            raise self._in_words(error) from None

    def records(self, after: int = 0, link: bytes = FIRST_LINK, size: int = 2000) -> Iterator[list[Record]]:
        """Batches of checked records. Raises BrokenLog after the last good one."""
        chain, head = Chain(after, link), self.head()
        while rows := self._rows(chain.seq, size):
            records, fault = chain.follow(rows)
            if records:
                yield records
            if fault is not None:
                raise fault
        if chain.seq < head[0]:
            raise BrokenLog(chain.seq + 1, f"was dropped: the log should run to {head[0]}")
        if (chain.seq, chain.link) != head:
            raise BrokenLog(
                min(head[0] + 1, chain.seq), "was altered or added: the log does not end at its recorded head"
            )

    def newer(self, after: int, link: bytes, size: int) -> list[Record]:
        """Follows a log that is being written. From the first call on, this reader sees the log as it grows."""
        with self._errors():
            self._db.commit()
            records, fault = Chain(after, link).follow(self._db.execute(ROWS_AFTER, (after, size)).fetchall())
        if fault is not None and not records:
            raise fault
        return records

    def bookmark(self, seq: int) -> bytes:
        return b""

    def seek(self, bookmark: bytes) -> None:
        """Any record can be found at once."""

    def _rows(self, after: int, size: int) -> list[tuple[int, bytes, bytes]]:
        """Joined by SQLite, which is much faster, unless they are not as they were written."""
        with self._errors():
            rows = split_rows(after, self._log.get(after + 1, after + size))
            return rows or self._db.execute(ROWS_AFTER, (after, size)).fetchall()

    def other_events(self, first: int, last: int, events: list[Event]) -> list[tuple[int, bytes]] | None:
        with self._errors():
            return None if self._events.get(first, last) == event_text(events) else self.events(first, last)

    def events(self, first: int, last: int) -> list[tuple[int, bytes]]:
        """Stored events, as `event_rows` gives them."""
        query = "SELECT seq, CAST(lines AS BLOB) FROM events WHERE seq BETWEEN ? AND ? ORDER BY seq"
        with self._errors():
            return self._db.execute(query, (first, last)).fetchall()

    def save_snapshot(self, seq: int, body: bytes) -> None:
        self.keep_snapshot(pack_snapshot(seq, body))

    def keep_snapshot(self, snapshot: PackedSnapshot) -> None:
        with self._transaction():
            self._db.execute("INSERT OR REPLACE INTO snapshots VALUES (?, ?, ?)", snapshot)
            newest = "SELECT seq FROM snapshots ORDER BY seq DESC LIMIT ?"
            self._db.execute(f"DELETE FROM snapshots WHERE seq NOT IN ({newest})", (SNAPSHOTS_KEPT,))
        self._checkpointer.pages += len(snapshot.body) // 4096

    def snapshots(self) -> list[bytes]:
        """The whole ones, newest first."""
        with self._errors():
            rows = self._db.execute("SELECT CAST(body AS BLOB), checksum FROM snapshots ORDER BY seq DESC").fetchall()
        return [body for packed, checksum in rows if sha256(body := _inflated(packed)).digest() == checksum]

    def link_at(self, seq: int) -> bytes | None:
        with self._errors():
            row = self._db.execute("SELECT link FROM log WHERE seq = ?", (seq,)).fetchone()
        return None if row is None else bytes(row[0])


def _inflated(snapshot: bytes) -> bytes:
    """Release 1 stored them as they are."""
    try:
        return zlib.decompress(snapshot)
    except zlib.error:
        return snapshot
