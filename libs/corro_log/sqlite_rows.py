"""Rows into SQLite, at under half the cost of `executemany`."""

import math
import sqlite3
from functools import lru_cache
from itertools import count
from typing import Final

# The sqlite3 module looks for an adapter for None and for bytes, and that takes longer than to store a value. It binds
# a float or a bytearray at once, and SQLite stores a NaN as NULL.
NULL: Final[object] = math.nan

MANY_ROWS: Final = 1024
"""From so many on, a column that is the same in all is bound once a statement, which may then have to be prepared."""


def insert(db: sqlite3.Connection, into: str, rows: list[tuple[object, ...]], most: int = 64) -> None:
    """`into` is the statement up to VALUES. `most`, a power of two, is how many rows a statement takes.

    The connection needs `temp_store = MEMORY`, or SQLite copies each page that a statement changes to a file.
    """
    if not rows:
        return
    first, start = rows[0], 0
    varies = tuple([len(rows) < MANY_ROWS or place == 0 or _varies(rows, place) for place in range(len(first))])
    shared = [_bound(value) for place, value in enumerate(first) if not varies[place]]
    columns = [place for place in range(len(first)) if varies[place]]
    while start < len(rows):
        while most > len(rows) - start:
            most //= 2  # few sizes, so that they stay prepared
        values = shared.copy()
        for place in range(start, start + most):
            row = rows[place]
            for column in columns:
                values.append(_bound(row[column]))
        db.execute(_statement(into, varies, most), values)
        start += most


def _varies(rows: list[tuple[object, ...]], column: int) -> bool:
    first = rows[0][column]
    return any(row[column] is not first for row in rows)


def _bound(value: object) -> object:
    return NULL if value is None else bytearray(value) if isinstance(value, bytes) else value


@lru_cache(256)
def _statement(into: str, varies: tuple[bool, ...], rows: int) -> str:
    values, numbers = f"VALUES {','.join(['(' + ','.join('?' * sum(varies)) + ')'] * rows)}", count(1)
    if all(varies):
        return f"{into} {values}"
    return f"{into} SELECT {','.join([f'column{next(numbers)}' if each else '?' for each in varies])} FROM ({values})"
