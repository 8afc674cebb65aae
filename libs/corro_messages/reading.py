"""Reads commands from their text form."""

from decimal import Decimal
from typing import Any, Final, Union

import msgspec
from msgspec import UNSET
from msgspec.structs import astuple

from corro_messages.clock import Zone
from corro_messages.commands import BY_NAME, Adopt, Command, Origin
from corro_messages.fields import Unit
from corro_messages.forms import ENVELOPE, SIGNED, form, in_words, nullable
from corro_messages.units import MAX_AMOUNT, MAX_PRICE, millionths
from corro_rulebook.files import from_table

CACHED_PRICES: Final = 50_000


class Plan:
    def __init__(self, command: type[Command]) -> None:
        self.command = command
        self.own: int = len(command.__struct_fields__) - len(ENVELOPE)
        self.signed: bool = command in SIGNED
        self.units: list[tuple[int, str, Unit]] = form(command).units


class CommandReader:
    def __init__(self, zone: Zone) -> None:
        self.zone = zone
        self.plans: dict[type, Plan] = {form(command).text: Plan(command) for command in BY_NAME.values()}
        self.decode = msgspec.json.Decoder(Union[tuple(self.plans)], float_hook=Decimal).decode  # noqa: UP007
        self.prices: dict[str, int] = {}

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
        fields = astuple(text)
        values = list(fields[: plan.own])
        for index, name, unit in plan.units:
            value = values[index]
            known = self.prices.get(value) if isinstance(value, str) and unit is Unit.PRICE else None
            if known is not None:
                values[index] = known
            elif value is not UNSET and (value is not None or not nullable(plan.command, name)):
                values[index] = self._number(name, unit, value)
        if plan.command is Adopt:
            values[0] = from_table(values[0])
        command = plan.command(*values)
        command.seq, command.origin, command.verdict = fields[plan.own], fields[plan.own + 2], fields[plan.own + 3]
        command.at = self._time("at", fields[plan.own + 1])
        if plan.signed and text.by is not None:
            if command.origin is not None:
                raise ValueError("`origin` already says who sent this; leave out `by`")
            command.origin = Origin(text.by)
        return command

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
