"""Writes events and commands in their public forms."""

import datetime as dt
from collections.abc import Callable, Iterable
from decimal import Decimal
from operator import attrgetter
from typing import Any, get_args, get_origin

import msgspec
from librt.strings import BytesWriter

from corro_messages import printer, public
from corro_messages.clock import Zone
from corro_messages.commands import Command, name_of
from corro_messages.events import Event, Indicative
from corro_messages.fields import Unit
from corro_messages.forms import form
from corro_messages.native import writers
from corro_messages.native.base import definition_of
from corro_messages.native.root import to_struct
from corro_messages.stored import IS_COMPILED
from corro_messages.units import decimal_text
from corro_messages.values import Values

Convert = Callable[[Any], Any]


class Plan:
    """How to fill one public class from one internal event, field by field of the same name."""

    def __init__(self, source: type[Event], target: type[public.Event], number: Convert, time: Convert) -> None:
        fields = msgspec.structs.fields(target)
        self.target = target
        self.get: Convert = attrgetter(*public.sources(definition_of(source), target))
        self.conversions: list[tuple[int, Convert]] = []
        for index, field in enumerate(fields):
            convert = _converter(field.type, number, time)
            if convert is not None:
                self.conversions.append((index, convert))


def _converter(hint: Any, number: Convert, time: Convert) -> Convert | None:
    if hint is Decimal or hint is dt.datetime:
        return number if hint is Decimal else time
    parts = [_converter(part, number, time) for part in get_args(hint)]
    found = [part for part in parts if part is not None]
    if not found:
        return None
    if get_origin(hint) is list:
        return lambda items: [found[0](item) for item in items]
    if get_origin(hint) is tuple:
        return lambda items: tuple([v if c is None or v is None else c(v) for c, v in zip(parts, items, strict=True)])
    return found[0]


class EventWriter:
    """Gives events their public classes: `typed` with decimals and datetimes, or else with the strings of JSON."""

    def __init__(self, zone: Zone, typed: bool, targets: Iterable[type[public.Event]] = public.VENUE_EVENTS) -> None:
        self.zone = zone
        self.targets = {name_of(target): target for target in targets}
        self.values = values = Values(zone.moment)
        self.is_typed = typed
        self.number: Convert = values.decimal if typed else values.text
        self.time: Convert = values.moment if typed else zone.write
        self.plans: dict[type, Plan | None] = {}
        self.encoder = msgspec.json.Encoder()
        self.times = printer.Times(zone.write)

    def one(self, event: Event) -> public.Event | None:
        """None for an event that has no public form."""
        kind = type(event)
        plan = self.plans.get(kind)
        if plan is None and kind not in self.plans:
            target = self.targets.get(name_of(kind))
            plan = self.plans[kind] = None if target is None else Plan(kind, target, self.number, self.time)
        if plan is None:
            return None
        values = list(plan.get(event))
        for index, convert in plan.conversions:
            value = values[index]
            if value is not None:
                values[index] = convert(value)
        return plan.target(*values)

    def many(self, events: list[Event]) -> list[public.Event]:
        found = []
        for event in events:
            written = writers.typed(event, self.values) if self.is_typed else None
            if written is None:
                written = self.one(event)
            if written is not None:
                found.append(written)
        return found

    def lines(self, events: list[Event]) -> bytes:
        if not IS_COMPILED:
            return self.encoder.encode_lines(self.many(events))
        out = BytesWriter()
        for event in events:
            if isinstance(event, Indicative) and "indicative" not in self.targets:
                continue
            if self.write_to(out, event):
                out.append(0x0A)
        return out.getvalue()

    def write_to(self, out: BytesWriter, event: Event) -> bool:
        """False for an event that has no public form."""
        if writers.public(out, event, self.times):
            return True
        written = self.one(event)
        if written is not None:
            printer.other(out, written)
        return written is not None


def command_text(command: Command, zone: Zone) -> dict[str, Any]:
    """A command as a scenario holds it."""
    fields: dict[str, Any] = msgspec.to_builtins(command, enc_hook=to_struct)
    for _, name, unit in form(type(command)).units:
        if fields.get(name) is not None:
            fields[name] = zone.write(fields[name]) if unit is Unit.TIME else decimal_text(fields[name])
    fields.pop("at", None)
    return {"at": zone.write(command.at), **fields}
