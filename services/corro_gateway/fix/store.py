"""What a FIX session keeps between logons: its numbers, the messages that it sent, and its orders."""

import asyncio
import sqlite3
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager, suppress
from itertools import islice, takewhile
from pathlib import Path
from typing import Any, Final

from msgspec import Raw, Struct

from corro_fix.transcript import MARK, Run, Sent
from corro_gateway.fix.message_rows import journal_in, message_rows, messages_in, pack
from corro_gateway.fix.order_rows import order_in, read_order_state, read_order_states, rows_of
from corro_log.sqlite_rows import insert
from corro_log.wal import CHECKPOINT_PAGES
from corro_messages import stored
from corro_messages.errors import CorroError
from corro_messages.feed import OrderState

FILE: Final = "fix.sqlite"
FORMAT: Final = 4
APPLICATION_ID: Final = 0x434F5246  # "CORF"
ROWS_AT_ONCE: Final = 1024  # after each statement, the store's thread must wait for the interpreter's lock
NUMBER_BITS: Final = 44
"""A row's key is its session's id, and then in so many bits the number of its last order or message."""

RESTORED_ROW: Final = 0  # an id in `sessions` that is no session's: the store came from a backup
MAY_PASS: Final = ("BUSY", "LOCKED", "IOERR", "FULL", "CANTOPEN", "PROTOCOL", "INTERRUPT", "READONLY")

BODY: Final = "CAST(body AS BLOB)"  # a damaged row may be of any type
WHOLE_NAME: Final = "typeof(name) || typeof(number) || typeof(day) = 'textintegerinteger'"
KEYED_TABLES: Final = ("messages", "orders", "finished", "journal")
TABLES: Final = ("sessions", *KEYED_TABLES, "names")
KEYED: Final = "".join(
    f"CREATE TABLE IF NOT EXISTS {name} (key INTEGER PRIMARY KEY, body BLOB NOT NULL);" for name in KEYED_TABLES
)
SCHEMA: Final = f"""
BEGIN;
CREATE TABLE sessions (id INTEGER PRIMARY KEY, name TEXT UNIQUE, epoch INTEGER NOT NULL, counts BLOB NOT NULL);
{KEYED}
CREATE TABLE names (session INTEGER, name TEXT, number INTEGER, day INTEGER, PRIMARY KEY (session, name)) WITHOUT ROWID;
PRAGMA application_id = {APPLICATION_ID};
PRAGMA user_version = {FORMAT};
COMMIT;
"""
FROM_FORMAT_1: Final = f"""
BEGIN;
{KEYED}
INSERT INTO messages SELECT session << {NUMBER_BITS} | number, body FROM sent;
INSERT INTO orders SELECT session << {NUMBER_BITS} | number, body FROM tickets;
DROP TABLE sent;
DROP TABLE tickets;
PRAGMA user_version = {FORMAT};
COMMIT;
"""
FROM_FORMAT_2_OR_3: Final = f"BEGIN; {KEYED} PRAGMA user_version = {FORMAT}; COMMIT;"  # they lack `finished`


class StoreError(CorroError):
    """If it `is_damage`, trying again will not help, but what other sessions have stored may be whole."""

    def __init__(self, text: str, is_damage: bool) -> None:
        super().__init__(text)
        self.is_damage = is_damage


class Counts(Struct, gc=False, omit_defaults=True):
    """Stored with the messages that they account for, so a session resumes with nothing lost or said twice.

    Every message before `next_in` has been answered, and so have those in `logged`, which reached the log out of
    that count's sight. The member's reports up to `report` have been told. The numbers date from `reset_epoch`.
    While it `is_open`, later answers may have been sent that are not stored yet. `day` is the ordinal of its last
    Logon's. If it is still logged on, it is stored again before the Unix second `alive_until`. After
    supervision's reset it `must_restart`, or its engine would be asked for all its old orders. It `is_restored` from a
    backup until it next logs on, and must also restart if its engine may know of messages that the store does not.
    """

    report: int
    reset_epoch: int
    next_in: int = 1
    next_out: int = 1
    logged: list[int] = []
    is_open: bool = False
    day: int = 0
    alive_until: int = 0
    must_restart: bool = False
    is_restored: bool = False


class Claim(Struct, tag_field="kind", tag="claim"):
    """A logon takes the session. `report` is where a new session starts in its member's reports.

    One that `resumes` is void if the store has lost the session: its engine would be asked for all its old orders.
    A Logon with number 1 gives its day as `first_of_day`, and resets a session whose last was on an earlier one.
    """

    session: str
    epoch: int
    report: int
    reset: bool
    resumes: bool = False
    first_of_day: int = 0
    by_supervision: bool = False


class Progress(Struct, tag_field="kind", tag="progress", omit_defaults=True):
    """`tickets` are `OrderState`s, and `names` are (ClOrdID, the order's number, the day's ordinal). `journal` has the
    messages both ways, in order.
    """

    session: str
    epoch: int
    counts: Counts
    sent: list[Run] = []
    tickets: list[Raw] = []
    names: list[tuple[str, int, int]] = []
    journal: bytes = b""


Entry = Claim | Progress


class Restored(Struct, tag_field="kind", tag="restored"):
    """All before this came from a backup, which may also lack whole sessions."""


class Stored(Struct):
    """What a session starts with: its counts, its live orders, and the ClOrdIDs that it may not use again."""

    counts: Counts
    orders: list[OrderState]
    names: list[tuple[str, int]]


class Store:
    """One SQLite file in WAL mode. A thread of its own writes it, with one commit for all the entries at hand."""

    def __init__(self, folder: Path, file: str = FILE, durable: bool = True, copy_of: Path | None = None) -> None:
        self.path = copy_of or folder / file  # as errors name it
        self.thread = ThreadPoolExecutor(1, "fix")
        with self.errors():
            self.db = db = sqlite3.connect(folder / file, isolation_level=None, check_same_thread=False)
            if not db.execute("SELECT count(*) FROM sqlite_schema").fetchone()[0]:
                db.execute("PRAGMA journal_mode = WAL")
                db.executescript(SCHEMA)
            if db.execute("PRAGMA application_id").fetchone()[0] != APPLICATION_ID:
                raise CorroError(f"{self.path}: this is no corro FIX store")
            if (found := db.execute("PRAGMA user_version").fetchone()[0]) > FORMAT:
                raise CorroError(f"{self.path}: it has format {found}, and this corro reads up to {FORMAT}; upgrade it")
            if found < FORMAT:
                db.executescript(FROM_FORMAT_1 if found == 1 else FROM_FORMAT_2_OR_3)
            db.executescript(f"PRAGMA synchronous = {'FULL' if durable else 'NORMAL'}; PRAGMA temp_store = MEMORY")
            db.execute(f"PRAGMA wal_autocheckpoint = {CHECKPOINT_PAGES}")
            self.reader = sqlite3.connect(folder / file, isolation_level=None)
            self._read_sessions()

    def _read_sessions(self) -> None:
        rows = self.db.execute("SELECT name, id, epoch FROM sessions WHERE id != ?", (RESTORED_ROW,)).fetchall()
        self.ids: dict[str, int] = {name: id for name, id, _ in rows}
        self.highest: dict[tuple[str, str], int] = {}  # the numbers in keys, by session and table
        self.epochs: dict[str, int] = {name: epoch for name, _, epoch in rows}

    async def follow(self) -> None:
        """Keeps up with what other gateways write, where there are any."""

    def close(self) -> None:
        self.thread.shutdown()
        self.reader.close()
        self.db.close()

    async def write(self, entries: list[Entry]) -> list[bool]:
        """Returns once the entries are durable. One from an epoch that a later claim has ended is void: False."""
        return await asyncio.get_running_loop().run_in_executor(self.thread, self._commit, entries)

    def _commit(self, entries: list[Entry]) -> list[bool]:
        with self.transaction():
            return self.apply(entries)

    async def load(self, session: str, day: int, live: list[int]) -> Stored:
        """`live` are the numbers of its member's live orders."""
        return await asyncio.get_running_loop().run_in_executor(self.thread, self._load, session, day, live)

    def _load(self, session: str, day: int, live: list[int]) -> Stored:
        values = {"id": self.ids[session], "live": stored.encode(live).decode(), "day": day}
        keys = f"SELECT :id << {NUMBER_BITS} | value FROM json_each(:live)"
        rows = f"FROM orders WHERE key IN ({keys})"
        in_use = f"session = :id AND {WHOLE_NAME} AND (day = :day OR number IN (SELECT value FROM json_each(:live)))"
        names = f"SELECT json_group_array(json_array(name, number)) FROM names WHERE {in_use}"
        with self.errors():
            orders = self._orders(rows, values)
            named = stored.decode(self.db.execute(names, values).fetchone()[0], list[tuple[str, int]])
            return Stored(self.counts(session, self.db), orders, named)

    def _orders(self, rows: str, values: dict[str, object]) -> list[OrderState]:
        """Joined by SQLite, which is much faster, unless some are damaged. Those are left out."""
        (joined,) = self.db.execute(f"SELECT CAST(group_concat(body) AS BLOB) {rows}", values).fetchone()
        with suppress(ValueError):
            return read_order_states(joined or b"")
        orders = []
        for (body,) in self.db.execute(f"SELECT {BODY} {rows}", values).fetchall():
            with suppress(ValueError):
                orders.append(read_order_state(body))
        return orders

    @contextmanager
    def transaction(self) -> Iterator[None]:
        with self.errors():
            self.db.execute("BEGIN")
            try:
                yield
                self.db.execute("COMMIT")
            except BaseException:
                self.db.rollback()
                self._read_sessions()
                raise

    def apply(self, entries: Sequence[Entry | Restored]) -> list[bool]:
        rows: dict[str, list[tuple[Any, ...]]] = {table: [] for table in TABLES}
        verdicts = []
        for entry in entries:
            if isinstance(entry, Restored):
                self._replace(rows)
                self._mark_restored()
                verdicts.append(True)
                continue
            is_new = isinstance(entry, Claim) and (entry.reset or not entry.resumes)
            verdicts.append(entry.epoch >= self.epochs[entry.session] if entry.session in self.epochs else is_new)
            if verdicts[-1] and isinstance(entry, Claim):
                self._replace(rows)
                self._claim(entry)
            elif verdicts[-1] and isinstance(entry, Progress):
                self._add_rows(entry, rows)
        self._replace(rows)
        return verdicts

    def _mark_restored(self) -> None:
        """A session that was logged on may have been sent more, which no Logon would show."""
        self.db.execute("REPLACE INTO sessions VALUES (?, NULL, 0, '')", (RESTORED_ROW,))
        for name, id in self.ids.items():
            if (counts := self._whole_counts(name)) is not None:
                counts.is_restored, counts.must_restart = True, counts.must_restart or counts.is_open
                self.db.execute("UPDATE sessions SET counts = ? WHERE id = ?", (stored.encode(counts), id))

    def _was_restored(self) -> bool:
        return bool(self.db.execute("SELECT 1 FROM sessions WHERE id = ?", (RESTORED_ROW,)).fetchone())

    def forget_all(self) -> None:
        for table in TABLES:
            self.db.execute(f"DELETE FROM {table}")
        self._read_sessions()

    def _replace(self, tables: dict[str, list[tuple[Any, ...]]]) -> None:
        for table, rows in tables.items():
            insert(self.db, f"REPLACE INTO {table}", rows, ROWS_AT_ONCE)
            rows.clear()

    def _add_rows(self, entry: Progress, rows: dict[str, list[tuple[Any, ...]]]) -> None:
        name, id = entry.session, self.ids[entry.session]
        rows["sessions"].append((id, name, self.epochs[name], stored.encode(entry.counts)))
        rows["names"] += [(id, *each) for each in entry.names]
        numbered = {"messages": message_rows(entry.sent)}
        if entry.tickets:
            highest = max(self._highest(name, "orders"), self._highest(name, "finished"))
            numbered["orders"], numbered["finished"] = rows_of(entry.tickets, highest)
        if entry.journal:
            numbered["journal"] = [(self._highest(name, "journal") + 1, pack(entry.journal))]
        for table, bodies in numbered.items():
            rows[table] += [((id << NUMBER_BITS) + number, body) for number, body in bodies]
            if bodies and (name, table) in self.highest:
                self.highest[name, table] = max(self.highest[name, table], max(bodies)[0])

    def _highest(self, session: str, table: str) -> int:
        if (session, table) not in self.highest:
            query, span = f"SELECT max(key) FROM {table} WHERE key BETWEEN ? AND ?", self._span(session)
            self.highest[session, table] = (self.db.execute(query, span).fetchone()[0] or span[0]) - span[0]
        return self.highest[session, table]

    def _span(self, session: str) -> tuple[int, int]:
        return self._key(session, 0), self._key(session, 2**62)

    async def overview(self) -> dict[str, Counts]:
        """Of the sessions whose counts can be read."""

        def read() -> dict[str, Counts]:
            with self.errors():
                return {name: counts for name in self.ids if (counts := self._whole_counts(name)) is not None}

        return await asyncio.get_running_loop().run_in_executor(self.thread, read)

    async def journal(self, session: str, after: int | None, newest_first: bool, limit: int) -> list[tuple[int, bytes]]:
        """Numbered parts of it, as few as hold `limit` messages."""

        def read() -> list[tuple[int, bytes]]:
            (base, last), parts, count = self._span(session), [], 0
            span = (
                (base, last)
                if after is None
                else (base, base + after - 1)
                if newest_first
                else (base + after + 1, last)
            )
            query = f"SELECT key, {BODY} FROM journal WHERE key BETWEEN ? AND ? ORDER BY key {'DESC' * newest_first}"
            with self.errors(), closing(self.db.execute(query, (span[0], min(span[1], last)))) as rows:
                for key, row in rows:
                    parts.append((key - base, body := journal_in(row)))
                    if (count := count + body.count(MARK) + 1) >= limit:
                        break
            return parts

        return await asyncio.get_running_loop().run_in_executor(self.thread, read)

    def _key(self, session: str, number: int) -> int:
        return self.ids[session] << NUMBER_BITS | min(number, (1 << NUMBER_BITS) - 1)

    def _claim(self, claim: Claim) -> None:
        """Damaged counts stay until a reset, so that `load` tells the session of them."""
        name = claim.session
        if name in self.ids:
            counts = self._whole_counts(name)
        else:
            counts = Counts(claim.report, claim.epoch, is_restored=self._was_restored())
        self.epochs[name] = claim.epoch
        if counts is None and not claim.reset:
            self.db.execute("UPDATE sessions SET epoch = ? WHERE name = ?", (claim.epoch, name))
            return
        counts = counts or Counts(claim.report, claim.epoch)
        id = self.ids.setdefault(name, len(self.ids) + 1)
        counts.alive_until = 0
        if claim.reset or counts.day < claim.first_of_day:
            counts = Counts(counts.report, claim.epoch, is_open=counts.is_open, day=counts.day)
            counts.must_restart = claim.by_supervision
        unaccounted = (self._key(name, counts.next_out), self._span(name)[1])
        self.db.execute("DELETE FROM messages WHERE key BETWEEN ? AND ?", unaccounted)
        self.db.execute("REPLACE INTO sessions VALUES (?, ?, ?, ?)", (id, name, claim.epoch, stored.encode(counts)))

    def _whole_counts(self, session: str) -> Counts | None:
        with suppress(ValueError):
            return self.counts(session, self.db)
        return None

    def counts(self, session: str, db: sqlite3.Connection) -> Counts:
        row = db.execute("SELECT CAST(counts AS BLOB) FROM sessions WHERE id = ?", (self.ids[session],)).fetchone()
        return stored.decode(row[0], Counts)

    # Lookups by key, for a ResendRequest or for an order that is no longer live

    def sent(self, session: str, first: int, last: int, count: int) -> list[Sent]:
        query = f"SELECT {BODY} FROM messages WHERE key BETWEEN ? AND ? ORDER BY key"
        span = (self._key(session, first), self._span(session)[1])
        with self.errors(), closing(self.reader.execute(query, span)) as rows:
            later = (each for (body,) in rows for each in messages_in(body) if each[0] >= first)
            return list(islice(takewhile(lambda each: each[0] <= last, later), count))

    def ticket(self, session: str, number: int) -> OrderState | None:
        span = (self._key(session, number), self._span(session)[1])
        packed = f"SELECT {BODY} FROM finished WHERE key BETWEEN ? AND ? ORDER BY key LIMIT 1"
        with self.errors():
            if row := self.reader.execute(f"SELECT {BODY} FROM orders WHERE key = ?", span[:1]).fetchone():
                return read_order_state(row[0])
            row = self.reader.execute(packed, span).fetchone()
            return None if row is None else order_in(row[0], number)

    def named(self, session: str, name: str) -> tuple[int, int] | None:
        """The number of the order that last had this ClOrdID, and the day on which it got it."""
        query = f"SELECT number, day FROM names WHERE session = ? AND name = ? AND {WHOLE_NAME}"
        with self.errors():
            found: tuple[int, int] | None = self.reader.execute(query, (self.ids[session], name)).fetchone()
        return found

    @contextmanager
    def errors(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.Error as error:
            name = getattr(error, "sqlite_errorname", "").removeprefix("SQLITE_")
            raise StoreError(f"{self.path}: {error}", is_damage=not name.startswith(MAY_PASS)) from None
        except ValueError:
            raise StoreError(f"{self.path}: a row is damaged", is_damage=True) from None
