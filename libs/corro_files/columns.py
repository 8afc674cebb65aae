"""Derives a table's columns from a command's class, so that a new field needs nothing here."""

import datetime as dt
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Annotated, Any, Literal, get_args, get_origin

import msgspec

from corro_files.vocabulary import (
    CURRENCIES,
    ENDED_WORDS,
    HEADINGS,
    NEUTRAL_WORDS,
    PERCENTAGES,
    SCALE_HEADINGS,
    SHARES,
    SIGNS,
    WORDS,
)
from corro_messages.commands import Command
from corro_messages.envelope import SET_BY_VENUE
from corro_messages.fields import Unit
from corro_messages.forms import cached
from corro_messages.native.base import definition_of
from corro_tables.cells import folded
from corro_tables.layout import Column, Kind, Layout, Meaning, Unsupported


@cached
def fields_of(command: type[Command]) -> dict[str, msgspec.structs.FieldInfo]:
    return {
        field.encode_name: field
        for field in msgspec.structs.fields(definition_of(command))
        if field.name not in SET_BY_VENUE
    }


def _parts(hint: Any) -> Iterator[Any]:
    yield hint
    if get_origin(hint) is not Literal:
        for part in get_args(hint):
            yield from _parts(part)


@cached
def nature(command: type[Command], name: str) -> Any:
    """A field's `Unit`, or its `Literal` of choices, or else its plain type."""
    parts = [part for part in _parts(fields_of(command)[name].type) if get_origin(part) is not Annotated]
    special = (part for part in parts if isinstance(part, Unit) or get_origin(part) is Literal)
    return next(special, None) or next((part for part in parts if part in (bool, int, dt.date)), str)


def words(choices: Iterable[object]) -> dict[str, object]:
    spellings = {choice: [str(choice), *WORDS.get(choice, str(choice)).split(", ")] for choice in choices}
    return {word if word[-1].isdigit() else folded(word): choice for choice, some in spellings.items() for word in some}


def column(name: str, kind: Kind, choices: Iterable[object] = (), units: frozenset[str] = frozenset()) -> Column:
    return Column(name, kind, HEADINGS[name].split(", ") if name in HEADINGS else (), words(choices), units)


def columns_of(command: type[Command], currency: str) -> dict[str, Column]:
    return {name: _column(name, nature(command, name), currency) for name in fields_of(command)}


def _column(name: str, nature: Any, currency: str) -> Column:
    if nature is dt.date or nature is Unit.TIME:
        return column(name, "moment")
    if isinstance(nature, Unit):
        signs = SIGNS.get(currency, ())
        units = ("%",) if name.endswith(PERCENTAGES) else (currency.casefold(), *signs)
        return column(name, "number", units=frozenset(units))
    if nature is int:
        return column(name, "whole", units=SHARES)
    if nature is str:
        return column(name, "text")
    return column(name, "word", (True, False) if nature is bool else get_args(nature))


def keywords(spellings: str, meaning: Meaning | Unsupported) -> dict[str, Meaning | Unsupported]:
    return dict.fromkeys(map(folded, spellings.split(", ")), meaning)


def money_keywords() -> dict[str, Meaning | Unsupported]:
    return {code.casefold(): Meaning("currency", code) for code in CURRENCIES.split()}


def list_layout(columns: Sequence[Column], required: Sequence[Sequence[str]], titles: Sequence[str]) -> Layout:
    """A list with prices or amounts, which another currency or a status could give another meaning."""
    ended = keywords(ENDED_WORDS, Unsupported("is not in force, and would be loaded as if it were"))
    known = money_keywords() | ended | keywords(NEUTRAL_WORDS, Meaning())
    active = replace(column("active", "word", (True,)), takes_keywords=True)
    return Layout([*columns, column("currency", "text"), active], required, titles, known, SCALE_HEADINGS.split(", "))
