"""The tables (docs/history.md). Each database says what it calls a `{key}`, a `{total}` and `{bytes}`."""

import re
from collections.abc import Iterable

from corro_history.database import Damaged, Row

FORMAT = 6
INFLOWS = ("events", "feed", "supervision")

TABLES = {
    "orders": """(
        number {key}, at BIGINT, symbol TEXT, member TEXT, id TEXT, side TEXT, type TEXT, price BIGINT,
        quantity BIGINT, open BIGINT, filled BIGINT, value {total}, status TEXT, cancel_reason TEXT,
        waiting BIGINT, last_seq BIGINT, terms TEXT)""",
    "trades": """(
        number {key}, seq BIGINT, at BIGINT, symbol TEXT, trade_id TEXT, kind TEXT, price BIGINT, quantity BIGINT,
        buyer TEXT, buy_id TEXT, buy_number BIGINT, seller TEXT, sell_id TEXT, sell_number BIGINT,
        aggressor TEXT, fee {total})""",
    "reports": """(
        member TEXT, number BIGINT, symbol TEXT, event TEXT, order_number BIGINT, trade_number BIGINT, side TEXT,
        price BIGINT, quantity BIGINT, open BIGINT, filled BIGINT, value {total}, detail TEXT, request TEXT,
        waiting BIGINT, PRIMARY KEY (member, number)) {clustered}""",
    "other_ids": "(id TEXT, seq BIGINT)",
    "requests": "(seq {key}, at BIGINT, body {bytes})",
    "prints": """(
        symbol TEXT, number BIGINT, at BIGINT, trade_id TEXT, kind TEXT, price BIGINT, quantity BIGINT, flags TEXT,
        traded_at BIGINT, isin TEXT, mic TEXT, currency TEXT, PRIMARY KEY (symbol, number)) {clustered}""",
    "candles": """(
        symbol TEXT, at BIGINT, open BIGINT, high BIGINT, low BIGINT, close BIGINT, volume {total}, turnover {total},
        trades BIGINT, PRIMARY KEY (symbol, at)) {clustered}""",
    "notices": "(number {key}, at BIGINT, event TEXT, symbol TEXT, body TEXT)",
    "findings": "(number {key}, at BIGINT, event TEXT, symbol TEXT, member TEXT, body TEXT, id TEXT)",
    "bulletins": "(date TEXT PRIMARY KEY, body TEXT)",
    "corrections": "(trade_id TEXT, seq BIGINT, at BIGINT, price BIGINT, quantity BIGINT, PRIMARY KEY (trade_id, seq))",
    "clearing_files": "(date TEXT PRIMARY KEY, body TEXT)",
    "audit_checkpoints": "(seq {key}, at BIGINT, body {bytes})",
    "positions": "(name TEXT PRIMARY KEY, seq BIGINT, mark TEXT)",
    "anchors": "(name TEXT PRIMARY KEY, text TEXT, number BIGINT)",
    "checkpoint": "(body {bytes})",
}
COLUMN = re.compile(r"(\w+) (BIGINT|TEXT|\{\w+\})")
IS_OPEN = "status = 'open'"
IS_FILL = "event IN ('trade', 'corrected')"
IS_NOTICE = "event IN ('notice', 'secret')"
INDEXES = {
    "orders_by_member": "orders (member, number)",
    "orders_by_id": "orders (id, member, number)",
    "open_orders": f"orders (member, number) WHERE {IS_OPEN}",
    "all_open_orders": f"orders (number) WHERE {IS_OPEN}",
    "fills": f"reports (member, number) WHERE {IS_FILL}",
    "other_ids_by_id": "other_ids (id, seq)",
    "prints_by_time": "prints (symbol, at, number)",
    "notices_by_time": "notices (at, number)",
    "notices_by_symbol": "notices (symbol, number)",
    "market_notices": f"notices (number) WHERE {IS_NOTICE}",
    "findings_by_time": "findings (at, number)",
    "findings_by_event": "findings (event, number)",
    "findings_by_id": "findings (id, number)",
    "findings_by_member": "findings (member, number)",
}


def check_columns(found: Iterable[Row], **types: str) -> None:
    """`found` has each column's table, name and type, in the tables' order. Raises Damaged unless they are these."""
    there: dict[str, list[tuple[str, str]]] = {}
    for table, name, type in found:
        there.setdefault(table, []).append((name, type.upper()))
    for table, columns in TABLES.items():
        wanted = [(name, type.format(**types).partition(" ")[0]) for name, type in COLUMN.findall(columns)]
        if there.get(table) != wanted:
            raise Damaged(f"the table {table} {'has other columns' if table in there else 'is not there'}")


def statements(**types: str) -> list[str]:
    tables = [f"CREATE TABLE {name} {columns.format(**types)}" for name, columns in TABLES.items()]
    return [*tables, *[f"CREATE INDEX {name} ON {target}" for name, target in INDEXES.items()]]
