"""How the parts of a session speak to its peer."""

import time
from typing import Final

from librt.strings import BytesWriter

from corro_fix.codec import Field, Message, write_fields, write_text
from corro_fix.connection import Connection
from corro_fix.text import with_encoded
from corro_fix.values import write_date, write_timestamp
from corro_messages.commands import Command, FixOrigin
from corro_messages.units import MINUTE
from corro_reference.register import Register
from corro_reference.security import Security


class Described:
    """What reports say of an instrument."""

    def __init__(self, security: Security | None) -> None:
        self.security = security
        self.isin: str = "" if security is None else security.terms.isin or ""
        self.currency: str = "" if security is None else security.rulebook.currency
        self.market: str = "" if security is None else security.rulebook.mic


ROUTE: Final = {115: 128, 116: 129, 144: 145}
"""Each OnBehalfOf field, and the DeliverTo field in which it comes back."""


class Sender:
    """SendingTime is the machine's time: now, unless `sending_time` is set. Every time in a body is the venue's.

    `is_base` keeps to FIX 5.0 SP2 without its extension packs.
    """

    def __init__(self, connection: Connection, register: Register) -> None:
        self.connection = connection
        self.is_fixt = connection.dictionary.is_fixt
        self.is_base = connection.logon.get(1407) == "0"
        self.register = register
        self.sending_time = 0
        self.may_be_repeat = False
        self.on_behalf_of = ""
        self.minute = self.ordinal = 0
        self.at, self.time_text = -1, ""
        self.date_text = ""
        self.described: dict[str, Described] = {}

    def send(self, type: str, fields: list[Field], keep: bool = True) -> None:
        out = self.start()
        write_fields(out, with_encoded(fields))
        self.finish(type, out, keep)

    def start(self) -> BytesWriter:
        """For a caller that writes the fields itself, all in ASCII, and then calls `finish`."""
        out = BytesWriter()
        if self.may_be_repeat:
            write_text(out, 97, "Y")
        if self.on_behalf_of:
            write_fields(out, list(zip(ROUTE.values(), self.on_behalf_of.split("\n"), strict=False)))
        return out

    def describe(self, symbol: str) -> Described:
        security, known = self.register.securities.get(symbol), self.described.get(symbol)
        if known is None or (security is not None and known.security is not security):
            known = self.described[symbol] = Described(security)
        return known

    def finish(self, type: str, out: BytesWriter, keep: bool = True) -> None:
        self.connection.send(type, out.getvalue(), self.sending_time or time.time_ns(), keep)

    def time(self, at: int) -> str:
        """FIX 4.4 stops at milliseconds."""
        if at != self.at:
            self.at, self.time_text = at, write_timestamp(at, 6 if self.is_fixt else 3)
        return self.time_text

    def day(self, at: int) -> int:
        if at // MINUTE != self.minute:
            date = self.register.calendar.date_at(at)
            self.minute, self.ordinal, self.date_text = at // MINUTE, date.toordinal(), write_date(date)
        return self.ordinal

    def date(self, at: int) -> str:
        self.day(at)
        return self.date_text


def on_behalf_of(message: Message) -> str:
    if not (message.has(115) or message.has(116) or message.has(144)):
        return ""
    return "\n".join([text if (text := message.get(tag, "")).isprintable() else "" for tag in ROUTE])


def explain(reason: str, text: str, rule: str | None = None) -> str:
    return f"{reason}: {text} ({rule})" if rule and rule not in text else f"{reason}: {text}"


def fix_origin(command: Command) -> FixOrigin:
    assert command.origin is not None
    assert command.origin.fix is not None
    return command.origin.fix
