"""Readers of the stored form, whose fields have one order, and of a scenario's lines, whose fields have any."""

from importlib import import_module
from typing import get_args

from msgspec import inspect

from corro_messages.fields import Unit
from corro_messages.generator.model import Field, Message, Value
from corro_messages.generator.source import Source
from corro_messages.units import MAX_PRICE

WORD_BYTES = 7
RECURRING = ("symbol", "member", "buyer", "seller", "by", "key")
MOST = 2**61


def module(messages: list[Message]) -> Source:
    source = Source(
        "import datetime as dt",
        "from typing import Literal",
        "from collections.abc import Callable",
        "import msgspec",
        "from mypy_extensions import i64",
        "from corro_messages import envelope, keywords, scanner",
        "from corro_messages.native import base, commands, events, feed, origins",
        "from corro_messages.scanner import Labels, Minute, Scanner",
        "Decode = Callable[[bytes], Any]",
    )
    stored = [message for message in messages if message.is_stored]
    for message in stored:
        _stored(source, message)
    _dispatch(source, "command", [each for each in stored if each.family == "command"])
    _dispatch(source, "event", [each for each in stored if each.module == "events"])
    public = import_module("corro_messages.frequent.feed").AnyPublic
    _dispatch(source, "public", [each for each in stored if each.definition in get_args(public)])
    _line(source, [each for each in stored if each.family == "command"])
    _request(source, [each for each in stored if each.family == "command"])
    _keywords(source, [each for each in stored if each.family == "command"])
    return source


def _is_next(text: str, first: str = "s.word(0)", ahead: int = 0) -> str:
    """A condition: this text is so far ahead of the scanner. `first` is the word there, if a variable has it."""
    tests = []
    for start in range(0, len(text), WORD_BYTES):
        part = text[start : start + WORD_BYTES]
        mask = f" & {256 ** len(part) - 1:#x}" * (len(part) < WORD_BYTES)
        tests.append(f"{f's.word({ahead + start})' if start else first}{mask} == {_word(part):#x}")
    return " and ".join(tests)


def _expect(source: Source, text: str) -> None:
    for start in range(0, len(text), 2 * WORD_BYTES):
        part = text[start : start + 2 * WORD_BYTES]
        if len(part) <= WORD_BYTES:
            source.add(f"s.pass_word({_word(part):#x}, {len(part)})  # {part}")
        else:
            source.add(f"s.pass_words({_word(part):#x}, {_word(part[-WORD_BYTES:]):#x}, {len(part)})  # {part}")


def _word(text: str) -> int:
    return int.from_bytes(text[:WORD_BYTES].encode(), "little")


def _dispatch(source: Source, name: str, messages: list[Message]) -> None:
    """It goes by the tag alone, as each reader checks all of its text. `rare` reads any other message."""
    with source.block(f"def {name}(s: Scanner, rare: Decode) -> Any:"):
        start = messages[0].opening.index(":") + 2
        source.add(f"word = s.word({start})")
        for message in messages:
            tests = _is_next(message.opening[start:], "word", start)
            with source.block(f"if {tests}:  # {message.opening}"):
                source.add(f"return {message.function}(s, rare)")
        source.add("return s.other(rare)")


def _stored(source: Source, message: Message) -> None:
    """The message is made of its required fields, which come first. Most of the others are absent, and cost nothing."""
    required = [field for field in message.fields if field.required]
    with source.block(f"def {message.function}(s: Scanner, rare: Decode) -> {message.path}:"):
        for place, field in enumerate(required):
            source.add(f"{field.local}: {field.value.annotation()}")
            _expect(source, message.key(place))
            _read(source, field.local, field.value, field.name)
        source.add(f"message = {message.path}({', '.join(field.local for field in required)})")
        for place, field in enumerate(message.fields[len(required) :], len(required)):
            key = message.key(place)
            if place == len(required):
                source.add("word = s.word(0)")
            with source.block(f"if {_is_next(key, 'word')}:  # {key}"):
                source.add(f"s.place += {len(key)}")
                _read(source, f"message.{field.name}", field.value, field.name)
                source.add("word = s.word(0)")
        source.add("s.expect(scanner.CLOSE)", "return message")


def _read(source: Source, target: str, value: Value, name: str, text_unit: Unit | None = None) -> None:
    info = value.info
    if value.nullable:
        with source.block("if s.null():"):
            source.add(f"{target} = None")
        with source.block("else:"):
            _read(source, target, value._replace(nullable=False), name, text_unit)
    elif isinstance(info, inspect.LiteralType):
        for place, choice in enumerate(info.values):
            with source.block(f"{'elif' if place else 'if'} {_is_next(f'{chr(34)}{choice}{chr(34)}')}:"):
                source.add(f"s.place += {len(str(choice)) + 2}", f"{target} = {choice!r}")
        with source.block("else:"):
            source.add("raise ValueError")
    elif isinstance(info, inspect.ListType):
        _read_rows(source, target, Value.of(info.item_type))
    else:
        source.add(f"{target} = {_expression(source, value, name, text_unit)}")


def _read_rows(source: Source, target: str, row: Value) -> None:
    """A list of tuples."""
    cells = [Value.of(item) for item in row.info.item_types]
    source.add(f"{target} = []", "s.expect(scanner.OPEN_LIST)")
    with source.block(f"while not {target} or s.take(scanner.COMMA):"):
        for place, cell in enumerate(cells):
            source.add(f"s.expect(scanner.{'COMMA' if place else 'OPEN_LIST'})", f"cell{place}: {cell.annotation()}")
            _read(source, f"cell{place}", cell, "")
        source.add("s.expect(scanner.CLOSE_LIST)")
        source.add(f"{target}.append(({', '.join(f'cell{place}' for place in range(len(cells)))}))")
    source.add("s.expect(scanner.CLOSE_LIST)")


def _expression(source: Source, value: Value, name: str, text_unit: Unit | None) -> str:
    info = value.info
    if text_unit is not None:
        return "s.time(minute)" if text_unit is Unit.TIME else f"s.millionths({MAX_PRICE})"
    if value.family == "command":
        source.imports["from corro_messages.commands import AnyCommand"] = None
        source.imports["from corro_messages.hooks import decoder"] = None
        return f"s.remember(s.place, commands.as_native(command(s, {source.constant('decoder(AnyCommand)')})))"
    if value.family:
        return "public(s, rare)"
    if value.message:
        is_last = f"isinstance(s.last, {value.message.path}) and s.repeat()"
        return f"s.last if {is_last} else " * (value.message.family == "command") + f"{value.message.function}(s, rare)"
    if isinstance(info, inspect.BoolType):
        return "s.boolean()"
    if isinstance(info, inspect.IntType):
        return "s.integer()" if info.ge is None else f"s.between({info.ge}, {min(info.le or MOST, MOST)})"
    if isinstance(info, inspect.StrType):
        return f"s.{'name' if name in RECURRING else 'string'}({info.min_length or 0}, {info.max_length or MOST})"
    return f"s.other({source.constant(f'msgspec.json.Decoder({value.plain_annotation()}).decode')})"


def _line(source: Source, messages: list[Message]) -> None:
    with source.block("def line(s: Scanner, minute: Minute) -> base.NativeCommand:"):
        source.add("do, rare = '', bytes")
        _any_order(source, messages, (), ())


def _request(source: Source, messages: list[Message]) -> None:
    """A member's own request. If its route says what it is, that is `do`, and the request may not say so too."""
    with source.block("def request(s: Scanner, do: str, member: str, labels: Labels) -> base.NativeCommand:"):
        given = (*import_module("corro_messages.envelope").SET_BY_VENUE, "member")
        given += tuple(field.name for each in messages for field in each.fields if field.unit is Unit.TIME)  # rare
        _any_order(source, messages, given, ("ref", "idempotency_key"))


def _any_order(source: Source, messages: list[Message], given: tuple[str, ...], labels: tuple[str, ...]) -> None:
    """One pass over an object, into variables for the fields of all the commands. `seen` has a bit for each."""
    fields = _fields_of(messages)
    bits = {name: 1 << place for place, name in enumerate(["do", *fields, *labels]) if name not in given}
    for field in fields.values():
        blank = "member" if field.name == "member" and given else repr(_blank(field))
        source.add(f"{field.local}: {field.value.annotation()} = {blank}")
    source.add("seen: i64 = 0", "bit: i64 = 0", "if do:", "    seen = 1", "s.expect(scanner.OPEN)")
    fields["do"] = Field("do", Value([inspect.LiteralType(tuple(str(m.tag) for m in messages))], False), "", None)
    with source.block("while bit == 0 or s.take(scanner.COMMA):"):
        source.add("s.skip_spaces()", "word = s.word(0)")
        for place, (name, bit) in enumerate(bits.items()):
            key = f'"{name}":'
            with source.block(f"{'elif' if place else 'if'} {_is_next(key, 'word')}:  # {key}"):
                source.add(f"s.place += {len(key)}", "s.skip_spaces()", f"bit = {bit:#x}")
                if name in labels:
                    source.add(f"labels.read_{name}(s)")
                else:
                    _read(source, fields[name].local if place else "do", fields[name].value, name, fields[name].unit)
        with source.block("else:"):
            source.add("raise ValueError")
        with source.block("if seen & bit != 0:"):
            source.add("raise ValueError")
        source.add("seen |= bit")
    source.add("s.expect(scanner.CLOSE)", "s.end()")
    _make(source, messages, bits, labels)


def _keywords(source: Source, messages: list[Message]) -> None:
    """A call's arguments, as of `now` unless they have an `at`."""
    head = "def call(do: str, given: dict[str, object], now: int, minute: Minute) -> base.NativeCommand:"
    with source.block(head):
        fields = _fields_of(messages)
        taken = {name: text for name, field in fields.items() if (text := _argument(source, field)) is not None}
        bits = {name: 1 << place for place, name in enumerate(["do", *taken])}
        for field in fields.values():
            source.add(f"{field.local}: {field.value.annotation()} = {_blank(field)!r}")
        source.add("at_ = now", f"seen: i64 = {bits['do'] | bits['at']}")
        with source.block("for name, value in given.items():"):
            for place, (name, text) in enumerate(taken.items()):
                with source.block(f"{'elif' if place else 'if'} name == {name!r}:"):
                    source.add(f"{fields[name].local} = {text}", f"seen |= {bits[name]:#x}")
            with source.block("else:"):
                source.add("raise ValueError")
        _make(source, messages, bits, ())


def _argument(source: Source, field: Field) -> str | None:
    """None for a field that few calls have."""
    info = field.value.info
    if field.name != "at" and field.name in import_module("corro_messages.envelope").SET_BY_VENUE:
        return None
    if field.unit is not None:
        return "keywords.time(value, minute)" if field.unit is Unit.TIME else "keywords.price(value)"
    if isinstance(info, inspect.LiteralType):
        return f"keywords.choice(value, {source.constant(repr({each: each for each in info.values}))})"
    if isinstance(info, inspect.BoolType):
        return "keywords.boolean(value)"
    if isinstance(info, inspect.IntType):
        return f"keywords.integer(value, {-MOST if info.ge is None else info.ge}, {min(info.le or MOST, MOST)})"
    if isinstance(info, inspect.StrType):
        return f"keywords.string(value, {info.min_length or 0}, {info.max_length or MOST})"
    return None


def _fields_of(messages: list[Message]) -> dict[str, Field]:
    fields: dict[str, Field] = {"at": next(field for field in messages[0].fields if field.name == "at")}
    for field in [field for message in messages for field in message.fields]:
        if field.value.nullable or field.name not in fields:
            fields[field.name] = field
    return fields


def _make(source: Source, messages: list[Message], bits: dict[str, int], labels: tuple[str, ...]) -> None:
    """The command that `do` names, if `seen` has all that it needs and nothing foreign."""
    fields = _fields_of(messages)
    for message in messages:
        own = message.fields
        needed = 1 + sum(bits.get(field.name, 0) for field in own if field.required or field.name == "at")
        optional = sum(bits.get(name, 0) for name in (*[field.name for field in own], *labels)) & ~needed
        there = [f"{f.local} is not None" for f in own if fields[f.name].value.nullable and not f.value.nullable]
        tests = [f"do == {message.tag!r}", f"seen & {~optional:#x} == {needed:#x}", *there]
        with source.block(f"if {' and '.join(tests)}:"):
            source.add(f"return {message.path}({', '.join(field.local for field in own)})")
    source.add("raise ValueError")


def _blank(field: Field) -> object:
    """What a variable holds until its field is read."""
    info = field.value.info
    if field.required:
        return info.values[0] if isinstance(info, inspect.LiteralType) else ""
    return field.default
