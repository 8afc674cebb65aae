"""Derives each command's text form from its class: decimal strings and ISO times where the class has integers."""

import re
from collections.abc import Callable
from decimal import Decimal
from difflib import get_close_matches
from functools import cache
from typing import Annotated, Any, Literal, NamedTuple, TypeVar, cast, get_args, get_origin

import msgspec
from msgspec import UNSET, Meta

from corro_messages.commands import BY_NAME, Adopt, Command, SupervisionCommand
from corro_messages.envelope import SET_BY_VENUE
from corro_messages.fields import Name, Unit, unit_of
from corro_messages.native.base import definition_of, name_of

F = TypeVar("F", bound=Callable[..., Any])

SIGNED = frozenset(get_args(SupervisionCommand))
"""In a scenario these take `by`, which is short for an `origin` that only says who ordered them."""

DECIMAL_SCHEMA = {"type": ["string", "number"], "pattern": r"^-?[0-9]+(\.[0-9]{1,6})?$", "examples": ["10.05"]}
DecimalText = Annotated[Any, Meta(extra_json_schema=DECIMAL_SCHEMA)]
DecimalTextOrNull = Annotated[Any, Meta(extra_json_schema=DECIMAL_SCHEMA | {"type": ["string", "number", "null"]})]


def cached(function: F) -> F:
    """`cache`, which keeps the function's signature: mypy does not take a class for hashable."""
    return cast(F, cache(function))


class Form(NamedTuple):
    """`text` has the fields of a line. `units` are (attribute, name in JSON, unit)."""

    text: type[msgspec.Struct]
    units: list[tuple[str, str, Unit]]


@cached
def _fields(command: type[Command]) -> tuple[msgspec.structs.FieldInfo, ...]:
    return msgspec.structs.fields(definition_of(command))


@cached
def text_fields(command: type[Command]) -> list[tuple[str, Any, Any]]:
    """(name, type, default) of each field in the text form."""
    found = []
    for field in _fields(command):
        hint, unit = field.type, unit_of(field.type)
        if unit is Unit.TIME:
            hint = str | None if field.default is None else str
        elif unit is not None:
            hint = DecimalTextOrNull if nullable(command, field.encode_name) else DecimalText
        elif command is Adopt and field.name == "rulebook":
            hint = dict[str, Any]
        if field.required or field.name == "at":
            default = msgspec.field(name=field.encode_name)
        elif field.default_factory is not msgspec.NODEFAULT:
            default = msgspec.field(name=field.encode_name, default_factory=field.default_factory)
        else:
            default = msgspec.field(name=field.encode_name, default=field.default)
        found.append((field.name, hint, default))
    return found


@cached
def form(command: type[Command]) -> Form:
    text = msgspec.defstruct(
        command.__name__,
        text_fields(command) + ([("by", Name | None, None)] if command in SIGNED else []),
        kw_only=True,
        forbid_unknown_fields=True,
        tag_field="do",
        tag=name_of(command),
    )
    units = [(f.name, f.encode_name, unit) for f in _fields(command) if f.name != "at" and (unit := unit_of(f.type))]
    return Form(text, units)


@cached
def nullable(command: type[Command], name: str) -> bool:
    return any(f.encode_name == name and type(None) in get_args(f.type) for f in _fields(command))


def in_words(error: Exception, line: bytes) -> str:
    """Says what msgspec found wrong with a line, and what would be right."""
    text = str(error)
    if line.decode(errors="ignore").encode() != line or b"\0" in line:
        return "this is not UTF-8 text; save the file as UTF-8"
    if not isinstance(error, msgspec.ValidationError):
        return f"this is not JSON ({text.removeprefix('JSON is malformed: ')}); write one command a line"
    try:
        raw = msgspec.json.Decoder(float_hook=Decimal).decode(line)
    except (msgspec.DecodeError, RecursionError, UnicodeDecodeError, ArithmeticError):
        raw = {}
    if not isinstance(raw, dict) or line.lstrip().startswith(b"["):
        return 'a command is a JSON object on a line of its own, such as {"at": "2024-03-04T09:00:00", "do": "clock"}'
    do = raw.get("do", UNSET)
    command = BY_NAME.get(do) if isinstance(do, str) else None
    if command is None and "do" in raw:
        return f"`do` is {str(do)[:40]!r}, which is no command{_hint(str(do), list(BY_NAME))}"
    return field_in_words(text, command)


def field_in_words(text: str, command: type[Command] | None) -> str:
    cause, _, path = text.partition(" - at `$.")
    name, what = path.removesuffix("`"), f"`{name_of(command)}`" if command else "a command"
    fields = {} if command is None else {field.encode_name: field for field in _fields(command)}
    if not path and (match := re.fullmatch(r"Object contains unknown field `(.*)`", cause, re.DOTALL)):
        known = [known for known in fields if known not in SET_BY_VENUE]
        return f"{what} has no field {match[1][:40]!r}{_hint(match[1], known)}"
    if not path and (match := re.fullmatch(r"Object missing required field `(.*)`", cause)):
        return f"{what} needs `{match[1]}`"
    if name in fields and cause.startswith("Invalid enum value"):
        return f"`{name}` must be one of {', '.join(_choices(fields[name].type))}"
    if match := re.fullmatch(r"Expected `int` [<>]= -?(\d{10,})", cause):
        return f"`{name}` is past the limit of {int(match[1]):,}"
    if match := re.fullmatch(r"Expected `str` of length ([<>])= (\d+)", cause):
        return f"`{name}` is longer than {match[2]} characters" if match[1] == "<" else f"`{name}` is empty"
    if match := re.fullmatch(r"Expected `(int|str|bool)(?: \| null)?`, got `\w+`", cause):
        kind = {"int": "a whole number, without quotes", "str": "text in quotes", "bool": "true or false"}[match[1]]
        return f"`{name}` must be {kind}"
    if cause == "Invalid RFC3339 encoded date":
        return f'`{name}` must be a date, such as "2024-03-04"'
    return f"`{name}`: {cause[0].lower()}{cause[1:200]}" if name else cause[:200]


def _choices(hint: Any) -> list[str]:
    if get_origin(hint) is Literal:
        return list(get_args(hint))
    return [choice for part in get_args(hint) for choice in _choices(part)]


def _hint(word: str, known: list[str]) -> str:
    close = [] if word == "stop_price" else get_close_matches(word[:40].lower(), known, n=1)  # `price` is no stop
    return f"; did you mean `{close[0]}`?" if close else f"; there are: {', '.join(known)}" if known else ""
