"""How the parts of a session speak to its peer."""

import datetime as dt
import time
from collections.abc import Callable

from corro_fix.codec import Field, render
from corro_fix.connection import Connection
from corro_fix.values import write_timestamp
from corro_messages.commands import Command
from corro_messages.fix_origin import FixOrigin
from corro_messages.units import MINUTE


class Sender:
    """SendingTime is the machine's time: now, unless `sending_time` is set. Every time in a body is the venue's."""

    def __init__(self, connection: Connection, date_at: Callable[[int], dt.date]) -> None:
        self.connection = connection
        self.is_fixt = connection.dictionary.is_fixt
        self.date_at = date_at
        self.sending_time = 0
        self.may_be_repeat = False
        self.minute = self.ordinal = 0

    def send(self, type: str, fields: list[Field], keep: bool = True) -> None:
        text = render([(97, "Y"), *fields] if self.may_be_repeat else fields)
        self.connection.send(type, text, self.sending_time or time.time_ns(), keep)

    def time(self, at: int) -> str:
        """FIX 4.4 stops at milliseconds."""
        return write_timestamp(at, 6 if self.is_fixt else 3)

    def day(self, at: int) -> int:
        if at // MINUTE != self.minute:
            self.minute, self.ordinal = at // MINUTE, self.date_at(at).toordinal()
        return self.ordinal


def explain(reason: str, text: str, rule: str | None = None) -> str:
    return f"{reason}: {text} ({rule})" if rule and rule not in text else f"{reason}: {text}"


def fix_origin(command: Command) -> FixOrigin:
    assert command.origin is not None
    assert command.origin.fix is not None
    return command.origin.fix
