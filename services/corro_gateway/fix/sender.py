"""How the parts of a session speak to its peer."""

import datetime as dt
import time
from collections.abc import Callable

from corro_fix.codec import Field, render
from corro_fix.connection import Connection
from corro_fix.values import write_timestamp
from corro_messages.commands import Command
from corro_messages.fix_origin import FixOrigin


class Sender:
    """SendingTime is the machine's time. Every time in a body is the venue's."""

    def __init__(self, connection: Connection, date_at: Callable[[int], dt.date]) -> None:
        self.connection = connection
        self.is_fixt = connection.dictionary.is_fixt
        self.date_at = date_at

    def send(self, type: str, fields: list[Field], keep: bool = True) -> None:
        self.connection.send(type, render(fields), time.time_ns(), keep)

    def time(self, at: int) -> str:
        """FIX 4.4 stops at milliseconds."""
        return write_timestamp(at, 6 if self.is_fixt else 3)

    def day(self, at: int) -> int:
        return self.date_at(at).toordinal()


def explain(reason: str, text: str, rule: str | None = None) -> str:
    return f"{reason}: {text} ({rule})" if rule and rule not in text else f"{reason}: {text}"


def fix_origin(command: Command) -> FixOrigin:
    assert command.origin is not None
    assert command.origin.fix is not None
    return command.origin.fix
