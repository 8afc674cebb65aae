"""Notices a table that has been emptied, even once it has new rows: `anchors` has the key of a row of each."""

from corro_history.database import Damaged, Database

KEYS = {
    **dict.fromkeys(("orders", "trades", "notices", "findings"), ("", "number")),
    **dict.fromkeys(("requests", "audit_checkpoints"), ("", "seq")),
    **dict.fromkeys(("bulletins", "clearing_files"), ("date", "")),
    "reports": ("member", "number"),
    "corrections": ("trade_id", "seq"),
    "other_ids": ("id", "seq"),
    "prints": ("symbol", "number"),
    "candles": ("symbol", "at"),
}
"""The text column and the number column of each table's key, as far as it has them."""


def _new(table: str, text: str, number: str) -> str:
    columns = f"'{table}' AS name, {text or 'CAST(NULL AS TEXT)'}, {number or 'CAST(NULL AS BIGINT)'}"
    has_none = f"NOT EXISTS (SELECT 1 FROM anchors WHERE name = '{table}')"
    return f"SELECT * FROM (SELECT {columns} FROM {table} LIMIT 1) AS one WHERE {has_none}"


def _lost(table: str, text: str, number: str) -> str:
    fits = " AND ".join(f"t.{column} = a.{part}" for column, part in ((text, "text"), (number, "number")) if column)
    # For EXISTS, PostgreSQL may hash the whole table.
    return f"WHEN '{table}' THEN (SELECT 1 FROM {table} t WHERE {fits} LIMIT 1) IS NULL"


ADD = f"INSERT INTO anchors {' UNION ALL '.join(_new(table, *key) for table, key in KEYS.items())}"
LOST = f"SELECT name FROM anchors a WHERE CASE name {' '.join(_lost(table, *key) for table, key in KEYS.items())} END"


def add(db: Database) -> None:
    """For each table that has rows, and no anchor yet."""
    db.execute(ADD)


def check(db: Database) -> None:
    for (table,) in db.select(LOST):
        raise Damaged(f"the table {table} has lost rows")


def release(db: Database, table: str) -> None:
    """Before history itself deletes rows of the table. It must `add` again in the same transaction."""
    check(db)
    db.execute("DELETE FROM anchors WHERE name = ?", table)
