"""Reads commands from their text form."""

from decimal import Decimal
from typing import Any, Final, Union, cast

import msgspec
from msgspec import UNSET

from corro_messages.clock import Zone
from corro_messages.commands import BY_NAME, Adopt, Command, Origin
from corro_messages.fields import Unit
from corro_messages.forms import SIGNED, form, in_words, nullable
from corro_messages.units import MAX_AMOUNT, MAX_PRICE, millionths
from corro_rulebook.files import from_table

CACHED_PRICES: Final = 50_000


class Number:
    """A field that is text in a line, and an integer in its command."""

    def __init__(self, command: type[Command], attribute: str, name: str, unit: Unit) -> None:
        self.attribute = attribute
        self.name = name
        self.unit = unit
        self.is_price: bool = unit is Unit.PRICE
        self.nullable: bool = nullable(command, name)


class Plan:
    def __init__(self, command: type[Command]) -> None:
        self.command = command
        self.signed: bool = command in SIGNED
        self.adopts: bool = command is Adopt
        self.numbers: list[Number] = [Number(command, *each) for each in form(command).units]


class CommandReader:
    def __init__(self, zone: Zone) -> None:
        self.zone = zone
        self.plans: dict[type, Plan] = {form(command).text: Plan(command) for command in BY_NAME.values()}
        self.decode = msgspec.json.Decoder(Union[tuple(self.plans)], float_hook=Decimal).decode  # noqa: UP007
        self.prices: dict[str, object] = {}

    def read(self, line: bytes) -> Command:
        """Raises ValueError, with the cause in words, if the line is no valid command."""
        try:
            text = self.decode(line)
        except (msgspec.DecodeError, UnicodeDecodeError) as error:
            raise ValueError(in_words(error, line)) from None
        except RecursionError:
            raise ValueError("this JSON is nested too deeply") from None
        except ArithmeticError:
            raise ValueError("a number here is too large to read") from None
        plan = self.plans[type(text)]
        for field in plan.numbers:
            value = getattr(text, field.attribute)
            known = self.prices.get(value) if field.is_price and isinstance(value, str) else None
            if known is not None:
                setattr(text, field.attribute, known)
            elif (value is not None or not field.nullable) and value is not UNSET:
                setattr(text, field.attribute, self._number(field.name, field.unit, value))
        if plan.adopts:
            text.rulebook = from_table(text.rulebook)
        text.at = self._time("at", text.at)
        if plan.signed:
            return _signed(plan.command, text)
        text.__class__ = plan.command  # it now has the command's own values, and a copy would cost as much again
        return cast(Command, text)

    def _time(self, name: str, text: str) -> int:
        try:
            return self.zone.read(text)
        except ValueError as error:
            raise ValueError(f"`{name}` {error}") from None

    def _number(self, name: str, unit: Unit, value: Any) -> int:
        if unit is Unit.TIME:
            return self._time(name, value)
        try:
            number = millionths(value, MAX_PRICE if unit is Unit.PRICE else MAX_AMOUNT)
        except ValueError as error:
            raise ValueError(f"`{name}` {error}") from None
        if unit is Unit.PRICE and isinstance(value, str) and len(value) < 20:
            if len(self.prices) >= CACHED_PRICES:
                self.prices.clear()
            self.prices[value] = number
        return number


def _signed(kind: type[Command], text: Any) -> Command:
    command = kind(**{name: getattr(text, name) for name in kind.__struct_fields__})
    if text.by is not None:
        if command.origin is not None:
            raise ValueError("`origin` already says who sent this; leave out `by`")
        command.origin = Origin(text.by)
    return command
