"""The native classes, and their way to and from their definitions."""

from corro_messages.generator.model import Field, Message
from corro_messages.generator.source import Source

BASES = {"command": "base.NativeCommand", "event": "base.NativeEvent", None: "root.Native"}


def module(name: str, messages: list[Message], before: list[str]) -> Source:
    """`before` are the modules whose messages these may hold."""
    source = Source(
        "import datetime as dt",
        "from typing import ClassVar, Literal, final",
        "from mypy_extensions import mypyc_attr",
        *["from corro_messages import envelope", "from corro_messages.native import base"] * bool(before),
        f"from corro_messages.frequent import {name} as frequent",
        f"from corro_messages.native import {', '.join(['root', *before])}",
    )
    for message in messages:
        _class(source, message)
    with source.block("def as_native(message: Any) -> Any:"):
        for message in messages:
            with source.block(f"if type(message) is {source.constant(f'frequent.{message.name}')}:"):
                values = [_converted(field, "as_native", "message") for field in message.fields]
                source.add(f"return {message.name}({', '.join(values)})")
        source.add(f"return {before[-1]}.as_native(message)" if before else "return message")
    return source


def _class(source: Source, message: Message) -> None:
    fields = message.fields
    with source.block("@final", "@mypyc_attr(acyclic=True)", f"class {message.name}({BASES[message.family]}):"):
        source.add(f"definition: ClassVar[Any] = frequent.{message.name}")
        arguments = [f"{f.name}: {f.value.annotation()}" + f" = {f.default!r}" * (not f.required) for f in fields]
        signature = ", ".join(arguments).replace(f" {message.module}.", " ")
        with source.block(f"def __init__(self, {signature}) -> None:"):
            source.add(*[f"self.{field.name} = {field.name}" for field in fields])
        if message.family == "command":
            with source.block("def given(self) -> int:"):
                source.add('"""How many of its optional fields differ from their defaults."""')
                source.add(f"return {' + '.join(f'int({_differs(f)})' for f in fields if not f.required)}")
        with source.block("def struct(self) -> Any:"):
            values = [f"{field.name}={_converted(field, 'root.as_struct', 'self')}" for field in fields]
            source.add(f"return self.definition({', '.join(values)})")


def _differs(field: Field) -> str:
    return f"self.{field.name} {'is not' if field.default is None else '!='} {field.default!r}"


def _converted(field: Field, convert: str, holder: str) -> str:
    value = f"{holder}.{field.name}"
    return f"{convert}({value})" if field.value.family or field.value.message else value
