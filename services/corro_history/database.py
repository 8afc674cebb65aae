"""What history needs of a database. Statements mark their values with `?`."""

from collections.abc import Sequence
from contextlib import AbstractContextManager
from typing import Any, Protocol

from corro_messages.errors import CorroError

Row = tuple[Any, ...]


class Unavailable(CorroError):
    """It may work again, with what it held."""


class Damaged(CorroError):
    """It must be made again from the events."""


class Database(Protocol):
    """It connects when it is first used, and again after a failure."""

    def select(self, statement: str, *values: object) -> list[Row]: ...

    def execute(self, statement: str, *values: object) -> int:
        """Gives the number of rows that it changed."""

    def execute_many(self, statement: str, rows: Sequence[Row]) -> None: ...

    def insert(self, table: str, rows: Sequence[Row]) -> None: ...

    def transaction(self) -> AbstractContextManager[None]: ...

    def claim(self, is_standby: bool) -> bool:
        """Whether this is now the one process that records. A standby ends the claim of one that has frozen."""

    def check(self) -> None:
        """Raises Damaged if it has been taken away, whole or in part, or a table's columns have changed."""

    def erase(self, venue: str) -> None:
        """Leaves the tables of this format, empty. Raises Unavailable if those that are there may be another's."""

    def close(self) -> None: ...
