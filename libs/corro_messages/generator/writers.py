"""Writers of the stored form, and of the public form of events."""

from importlib import import_module
from typing import Any

import msgspec
from msgspec import inspect

from corro_messages.generator.model import Field, Message, Value
from corro_messages.generator.source import Source

Shown = tuple[Message, Message, list[str]]
"""An event, its public class, and where it has each field of that."""

FROM_VALUES = ("Order", "Fill")
"""The API's classes that every report has. They are written from their fields' values, and never made."""

BY_TYPE: dict[Any, str] = {inspect.BoolType: "boolean", inspect.IntType: "integer", inspect.StrType: "string"}
BY_TYPE |= {inspect.LiteralType: "string", inspect.DecimalType: "decimal"}
CONVERSIONS: dict[Any, str] = {inspect.DecimalType: "decimal", inspect.DateTimeType: "moment"}


def module(messages: list[Message]) -> Source:
    source = Source(
        "import datetime as dt",
        "from typing import Literal",
        "from librt.strings import BytesWriter",
        "from corro_messages import public as shown",
        "from corro_messages import printer",
        "from corro_messages.values import Values",
        "from corro_messages.native import base, commands, events, feed, origins",
    )
    stored = [message for message in messages if message.is_stored]
    for message in stored:
        fields = [(field, f"message.{field.name}") for field in message.fields]
        with source.block(f"def {message.function}(out: BytesWriter, message: {message.path}) -> None:"):
            _object(source, message, fields)
    with source.block("def stored(out: BytesWriter, message: object) -> None:"):
        for place, message in enumerate(sorted(stored, key=lambda each: each.module == "origins")):
            with source.block(f"{'elif' if place else 'if'} isinstance(message, {message.path}):"):
                source.add(f"{message.function}(out, message)")
        with source.block("else:"):
            source.add("printer.other(out, message)")
    public: Any = import_module("corro_messages.public")
    shown = [(each, Message(getattr(public, each.name))) for each in stored if each.name in vars(public)]
    paths = [(each, target, public.sources(each.definition, target.definition)) for each, target in shown]
    _public(source, paths)
    _typed(source, [each for each in paths if each[1].definition in public.VENUE_EVENTS])
    for name in FROM_VALUES:
        _from_values(source, Message(getattr(import_module("corro_messages.api"), name)))
    return source


def _from_values(source: Source, message: Message) -> None:
    arguments = ", ".join(f"{field.local}: {field.value.annotation()}" for field in message.fields)
    with source.block(f"def api_{message.name.lower()}(out: BytesWriter, times: printer.Times, {arguments}) -> None:"):
        _object(source, message, [(field, field.local) for field in message.fields])


def _public(source: Source, shown: list[Shown]) -> None:
    with source.block("def public(out: BytesWriter, message: object, times: printer.Times) -> bool:"):
        for message, target, paths in shown:
            with source.block(f"if isinstance(message, {message.path}):"):
                _object(source, target, [(f, f"message.{path}") for f, path in zip(target.fields, paths, strict=True)])
                source.add("return True")
        source.add("return False")


def _typed(source: Source, shown: list[Shown]) -> None:
    with source.block("def typed(message: object, values: Values) -> Any:"):
        for message, target, paths in shown:
            fields = [_typed_value(f"message.{path}", f.value) for f, path in zip(target.fields, paths, strict=True)]
            with source.block(f"if isinstance(message, {message.path}):"):
                source.add(f"return {source.constant(f'shown.{target.name}')}({', '.join(fields)})")
        source.add("return None")


def _typed_value(path: str, value: Value) -> str:
    convert = CONVERSIONS.get(type(value.info))
    return path if convert is None else f"None if {path} is None else " * value.nullable + f"values.{convert}({path})"


def _object(source: Source, message: Message, fields: list[tuple[Field, str]]) -> None:
    for place, (field, path) in enumerate(fields):
        if field.default is msgspec.NODEFAULT or not message.omits_defaults:
            _write(source, path, field.value, message.key(place))
            continue
        differs = {"None": f"{path} is not None", "False": path, "()": path}.get(repr(field.default))
        with source.block(f"if {differs or f'{path} != {field.default!r}'}:"):
            value = field.value._replace(nullable=field.value.nullable and field.default is not None)
            _write(source, path, value, message.key(place))
    source.add("out.append(0x7D)")


def _write(source: Source, path: str, value: Value, key: str = "") -> None:
    """`key` goes before it, and in one write with a null or with one of two words."""
    info = value.info
    if value.nullable:
        with source.block(f"if {path} is None:"):
            source.add(f"out.write({f'{key}null'.encode()!r})")
        with source.block("else:"):
            _write(source, path, value._replace(nullable=False), key)
    elif isinstance(info, inspect.LiteralType) and len(info.values) == 2:
        first, second = [f'{key}"{word}"'.encode() for word in info.values]
        source.add(f"out.write({first!r} if {path} == {info.values[0]!r} else {second!r})")
    elif key:
        source.add(f"out.write({key.encode()!r})")
        _write(source, path, value)
    elif value.family or value.message:
        source.add(f"{value.message.function if value.message else 'stored'}(out, {path})")
    elif isinstance(info, inspect.DateTimeType):
        source.add(f"times.write(out, {path})")
    elif isinstance(info, inspect.ListType):
        _write_rows(source, path, [Value.of(item) for item in Value.of(info.item_type).info.item_types])
    else:
        source.add(f"printer.{BY_TYPE.get(type(info), 'other')}(out, {path})")


def _write_rows(source: Source, path: str, cells: list[Value]) -> None:
    """A list of tuples."""
    names = [f"cell{place}" for place in range(len(cells))]
    source.add("out.append(0x5B)", "opening = b'['")
    with source.block(f"for {', '.join(names)} in {path}:"):
        for place, (name, cell) in enumerate(zip(names, cells, strict=True)):
            source.add("out.append(0x2C)" if place else "out.write(opening)")
            _write(source, name, cell)
        source.add("out.append(0x5D)", "opening = b',['")
    source.add("out.append(0x5D)")
