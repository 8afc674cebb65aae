"""History in PostgreSQL, in a schema of the venue's own."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import psycopg
from psycopg import errors, sql
from psycopg.conninfo import conninfo_to_dict

from corro_history.database import Damaged, Row, Unavailable
from corro_history.schema import TABLES, check_columns, statements
from corro_messages.errors import CorroError

DEFAULTS = {"connect_timeout": 3, "tcp_user_timeout": 10_000, "keepalives_idle": 5, "application_name": "corro"}
# The server is to notice a writer that has gone without a word, and let the next one have its lock.
SESSION = "SET synchronous_commit = off; SET tcp_keepalives_idle = 5; SET tcp_keepalives_interval = 2; SET jit = off"
SILENT_SECONDS = 15  # the writer looks at its tables every second
END_SILENT_WRITER = f"""
    SELECT pg_terminate_backend(pid) FROM pg_locks JOIN pg_stat_activity USING (pid)
    WHERE locktype = 'advisory' AND granted AND objsubid = 1 AND objid::bigint = hashtext(?)::bigint & 4294967295
    AND datname = current_database() AND usename = current_user
    AND wait_event_type = 'Client' AND state_change < now() - interval '{SILENT_SECONDS} seconds'"""
TYPES = {"key": "BIGINT PRIMARY KEY", "total": "NUMERIC", "bytes": "BYTEA", "clustered": ""}
OWN_TABLES = f"""
    SELECT c.oid, relname, relacl, relowner FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace
    WHERE nspname = ?::name AND relname = ANY ('{{{",".join(TABLES)}}}')"""
COLUMNS = f"""
    SELECT relname, attname, format_type(atttypid, atttypmod) FROM ({OWN_TABLES}) t, pg_attribute
    WHERE attrelid = t.oid AND attnum > 0 AND NOT attisdropped ORDER BY attnum"""
GRANTS = f"""
    SELECT privilege_type, relname, coalesce(nullif(grantee, 0)::regrole::text, 'PUBLIC')
    FROM ({OWN_TABLES}) t, aclexplode(relacl) WHERE grantee <> relowner"""
SSL_MODES = ("disable", "allow", "prefer", "require", "verify-ca", "verify-full")
DAMAGE = (
    errors.UndefinedTable,
    errors.UndefinedColumn,
    errors.BadCopyFileFormat,
    errors.UndefinedFile,
    errors.IntegrityError,
    errors.DataCorrupted,
    errors.IndexCorrupted,
)
ESCAPE = "\uffff"
"""PostgreSQL's text cannot hold a zero. That is written as this non-character and `0`, and this as itself and `1`."""


class Postgres:
    def __init__(self, url: str, password: Callable[[], str | None], prefix: str) -> None:
        self._password = password
        try:
            self._options: dict[str, Any] = DEFAULTS | conninfo_to_dict(url)
        except psycopg.Error:
            raise CorroError("CORRO_DATABASE is no address; write it like postgresql://corro@127.0.0.1/corro") from None
        if self._options.get("sslmode", "prefer") not in SSL_MODES:
            raise CorroError(f"CORRO_DATABASE: sslmode is one of {', '.join(SSL_MODES)}")
        self.schema = prefix.replace("-", "_")
        if self.schema.startswith("pg_"):
            raise CorroError("CORRO_PREFIX names a schema in PostgreSQL, which keeps those that start with pg_")
        self._db: psycopg.Connection[Row] | None = None
        self._has_claim = False

    @contextmanager
    def _connection(self) -> Iterator[psycopg.Connection[Row]]:
        try:
            if self._db is None:
                self._db = self._connect()
                self._db.execute(self._in_schema(f"{SESSION}; SET search_path = {{}}"))
            yield self._db
        except DAMAGE as error:
            raise Damaged(f"PostgreSQL: {_cause(error)}") from None
        except psycopg.Error as error:
            self.close()
            raise Unavailable(f"PostgreSQL: {_cause(error)}") from None

    def _connect(self) -> psycopg.Connection[Row]:
        try:
            options: dict[str, Any] = {"password": self._password()} | self._options
        except CorroError as error:
            raise Unavailable(f"PostgreSQL: {error}") from None
        return psycopg.connect(autocommit=True, **options)

    def _in_schema(self, statement: str) -> sql.Composed:
        return sql.SQL(statement).format(sql.Identifier(self.schema))

    def select(self, statement: str, *values: object) -> list[Row]:
        with self._connection() as db:
            # A plan that is kept would go on scanning a table that was small when it was made.
            found = db.execute(statement.replace("?", "%s"), _escaped(values), prepare=False)
            return [_unescaped(row) for row in found]

    def execute(self, statement: str, *values: object) -> int:
        with self._connection() as db:
            return db.execute(statement.replace("?", "%s"), _escaped(values), prepare=False).rowcount

    def execute_many(self, statement: str, rows: Sequence[Row]) -> None:
        if rows:
            with self._connection() as db, db.cursor() as cursor:
                cursor.executemany(statement.replace("?", "%s"), map(_escaped, rows))

    def insert(self, table: str, rows: Sequence[Row]) -> None:
        if rows:
            with self._connection() as db, db.cursor() as cursor, cursor.copy(f"COPY {table} FROM STDIN") as copy:
                for row in rows:
                    copy.write_row(_escaped(row))

    @contextmanager
    def transaction(self) -> Iterator[None]:
        with self._connection() as db, db.transaction():
            yield

    def claim(self, is_standby: bool) -> bool:
        if is_standby:
            self.select(END_SILENT_WRITER, self.schema)
        self._has_claim = self._has_claim or self.select("SELECT pg_try_advisory_lock(hashtext(?))", self.schema)[0][0]
        if self._has_claim:
            self.execute("SET enable_seqscan = off")  # for the same reason: updates are by key
        return self._has_claim

    def check(self) -> None:
        if not self._has_claim:
            raise Unavailable("PostgreSQL: the connection was lost")
        check_columns(self.select(COLUMNS, self.schema), **TYPES)

    def erase(self, venue: str) -> None:
        """Whatever else the schema holds stays, but for views on these tables. So do grants on them."""
        comment = f"corro's history of the venue {venue}"
        with self._connection() as db, db.transaction():
            for table in TABLES:
                query = "SELECT obj_description(oid, 'pg_class') FROM pg_class WHERE oid = to_regclass(?)"
                if self.select(query, f'"{self.schema}".{table}') not in ([], [(comment,)]):
                    advice = "drop it, or give the venue a CORRO_PREFIX of its own"
                    raise Unavailable(f"PostgreSQL: {self.schema}.{table} is not this venue's; {advice}")
            if not self.select("SELECT 1 FROM pg_namespace WHERE nspname = ?::name", self.schema):
                db.execute(self._in_schema("CREATE SCHEMA {}"))
            grants = self.select(GRANTS, self.schema)
            db.execute(f"DROP TABLE IF EXISTS {', '.join(TABLES)} CASCADE")
            for statement in statements(**TYPES):
                db.execute(statement)
            for table in TABLES:
                db.execute(sql.SQL("COMMENT ON TABLE {} IS {}").format(sql.Identifier(table), comment))
            for privilege, table, quoted_role in grants:
                db.execute(f"GRANT {privilege} ON {table} TO {quoted_role}")

    def close(self) -> None:
        if self._db is not None:
            self._db.close()
        self._db, self._has_claim = None, False


def _cause(error: psycopg.Error) -> str:
    return str(error).strip().partition("\n")[0]


def _escaped(row: Row) -> list[object]:
    return [
        cell.replace(ESCAPE, ESCAPE + "1").replace("\0", ESCAPE + "0") if type(cell) is str else cell for cell in row
    ]


def _unescaped(row: Row) -> Row:
    return tuple(
        [re.sub(f"{ESCAPE}(.)", _unescape, cell) if type(cell) is str and ESCAPE in cell else cell for cell in row]
    )


def _unescape(found: re.Match[str]) -> str:
    return "\0" if found[1] == "0" else ESCAPE
