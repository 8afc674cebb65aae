"""Rows into SQLite, at under half the cost of `executemany`."""

import math
import sqlite3
from collections.abc import Sequence
from functools import cache
from typing import Any, Final

# The sqlite3 module looks for an adapter for None and for bytes, and that takes longer than to store a value. It binds
# a float or a bytearray at once, and SQLite stores a NaN as NULL.
NULL: Final[object] = math.nan


def insert(db: sqlite3.Connection, into: str, rows: Sequence[tuple[Any, ...]], most: int = 64) -> None:
    """`into` is the statement up to VALUES. `most`, a power of two, is how many rows a statement takes.

    The connection needs `temp_store = MEMORY`, or SQLite copies each page that a statement changes to a file.
    """
    start = 0
    while start < len(rows):
        while most > len(rows) - start:
            most //= 2  # few sizes, so that they stay prepared
        values: list[object] = []
        for place in range(start, start + most):
            for value in rows[place]:
                values.append(NULL if value is None else bytearray(value) if isinstance(value, bytes) else value)
        db.execute(_statement(into, len(rows[0]), most), values)
        start += most


@cache
def _statement(into: str, columns: int, rows: int) -> str:
    return f"{into} VALUES {','.join(['(' + ','.join('?' * columns) + ')'] * rows)}"
