"""Reads commands from their text form."""

from collections.abc import Callable
from decimal import Decimal
from functools import cache
from typing import Any, Union

import msgspec
from msgspec import UNSET

from corro_messages.clock import Zone
from corro_messages.commands import BY_NAME, Adopt, Command, Origin, name_of
from corro_messages.fields import Unit
from corro_messages.forms import form, in_words, nullable
from corro_messages.hooks import from_builtins
from corro_messages.native import readers
from corro_messages.scanner import Minute, Scanner
from corro_messages.stored import IS_COMPILED
from corro_messages.units import MAX_AMOUNT, MAX_PRICE, millionths
from corro_rulebook.files import from_table


class CommandReader:
    def __init__(self, zone: Zone) -> None:
        self.zone = zone
        self.minute = Minute(zone.read)

    def read(self, line: bytes) -> Command:
        """Raises ValueError, with the cause in words, if the line is no valid command."""
        if IS_COMPILED:
            try:
                return readers.line(Scanner(line), self.minute)
            except (ValueError, RecursionError):
                pass
        return self.read_any(line)

    def read_any(self, line: bytes) -> Command:
        """Through msgspec."""
        try:
            text = _decoder()(line)
        except (msgspec.DecodeError, UnicodeDecodeError) as error:
            raise ValueError(in_words(error, line)) from None
        except RecursionError:
            raise ValueError("this JSON is nested too deeply") from None
        except ArithmeticError:
            raise ValueError("a number here is too large to read") from None
        kind, fields = BY_NAME[name_of(text)], msgspec.structs.asdict(text)
        for attribute, name, unit in form(kind).units:
            value = fields[attribute]
            if value is not UNSET and (value is not None or not nullable(kind, name)):
                fields[attribute] = self._number(name, unit, value)
        if kind is Adopt:
            fields["rulebook"] = from_table(fields["rulebook"])
        fields["at"] = self._number("at", Unit.TIME, fields["at"])
        if (by := fields.pop("by", None)) is not None:
            if fields["origin"] is not None:
                raise ValueError("`origin` already says who sent this; leave out `by`")
            fields["origin"] = Origin(by)
        return kind(**fields)

    def _number(self, name: str, unit: Unit, value: Any) -> int:
        try:
            if unit is Unit.TIME:
                return self.zone.read(value)
            return millionths(value, MAX_PRICE if unit is Unit.PRICE else MAX_AMOUNT)
        except ValueError as error:
            raise ValueError(f"`{name}` {error}") from None


@cache
def _decoder() -> Callable[[bytes], Any]:
    forms: Any = Union[tuple([form(command).text for command in BY_NAME.values()])]  # noqa: UP007
    return msgspec.json.Decoder(forms, float_hook=Decimal, dec_hook=from_builtins).decode
