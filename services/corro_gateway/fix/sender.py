"""How the parts of a session speak to its peer."""

import datetime as dt
import time
from collections.abc import Callable

from librt.strings import BytesWriter

from corro_fix.codec import Field, write_fields, write_text
from corro_fix.connection import Connection
from corro_fix.values import write_timestamp
from corro_messages.commands import Command, FixOrigin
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
        self.at, self.time_text = -1, ""

    def send(self, type: str, fields: list[Field], keep: bool = True) -> None:
        out = self.start()
        write_fields(out, fields)
        self.finish(type, out, keep)

    def start(self) -> BytesWriter:
        """For a caller that writes the fields itself, and then calls `finish`."""
        out = BytesWriter()
        if self.may_be_repeat:
            write_text(out, 97, "Y")
        return out

    def finish(self, type: str, out: BytesWriter, keep: bool = True) -> None:
        self.connection.send(type, out.getvalue(), self.sending_time or time.time_ns(), keep)

    def time(self, at: int) -> str:
        """FIX 4.4 stops at milliseconds."""
        if at != self.at:
            self.at, self.time_text = at, write_timestamp(at, 6 if self.is_fixt else 3)
        return self.time_text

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
