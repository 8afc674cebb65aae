"""Messages as they are stored: JSON, with prices in millionths and times in UTC nanoseconds.

The generated codecs take the frequent messages. msgspec takes the rest, and has the last word on what is wrong.
"""

from collections.abc import Callable, Sequence
from hashlib import sha256
from typing import Any, Final, TypeVar, cast

import msgspec
from librt.strings import BytesWriter

from corro_messages import hooks, printer, scanner
from corro_messages.commands import AnyCommand, Command
from corro_messages.events import AnyEvent, Event
from corro_messages.feed import Update
from corro_messages.frequent.feed import AnyPublic
from corro_messages.native import readers, writers
from corro_messages.native.feed import as_native
from corro_messages.native.root import as_struct
from corro_messages.scanner import Scanner

T = TypeVar("T")

IS_COMPILED: Final = not printer.__file__.endswith(".py")
"""As plain Python the generated codecs are far slower than msgspec, which then takes everything."""

_sha256: Final[Any] = sha256
_digest: Final[Any] = type(sha256()).digest


encode: Final = hooks.encode
"""For anything that holds messages, such as a snapshot."""

decoder: Final = hooks.decoder


def decode(data: Any, kind: type[T]) -> T:
    value: T = decoder(cast(Any, kind))(data)
    return value


def replace(message: T, **changes: object) -> T:
    changed: T = as_native(msgspec.structs.replace(as_struct(message), **changes))
    return changed


def write_to(out: BytesWriter, message: object) -> None:
    if IS_COMPILED:
        writers.stored(out, message)
    else:
        out.write(encode(message))


def write(message: object) -> bytes:
    if not IS_COMPILED:
        return encode(message)
    out = BytesWriter()
    writers.stored(out, message)
    return out.getvalue()


def write_list(messages: Sequence[object]) -> bytes:
    if not IS_COMPILED:
        return encode(messages)
    out = BytesWriter()
    out.append(0x5B)
    for message in messages:
        if len(out) > 1:
            out.append(0x2C)
        writers.stored(out, message)
    out.append(0x5D)
    return out.getvalue()


def link_after(link: bytes, body: bytes) -> bytes:
    """The hash chain's next link."""
    following: bytes = _digest(_sha256(link + body))
    return following


def _through_msgspec(kind: Any) -> Callable[[bytes], Any]:
    return lambda data: as_native(decoder(kind)(data))


_rare_command: Final = _through_msgspec(AnyCommand)
_rare_event: Final = _through_msgspec(AnyEvent)
_rare_public: Final = _through_msgspec(AnyPublic)


def read_command(data: bytes) -> Command:
    if IS_COMPILED:
        try:
            text = Scanner(data)
            command: Command = readers.command(text, _rare_command)
            text.end()
            return command
        except (ValueError, RecursionError):
            pass
    return _rare_command(data)  # type: ignore[no-any-return]


def read_commands(data: Any) -> list[Command]:
    return _read_list(data, "command", AnyCommand)


def read_events(data: Any) -> list[Event]:
    return _read_list(data, "event", AnyEvent)


def read_updates(data: Any) -> list[Update]:
    return _read_list(data, "update", Update.definition)


def _read_list(data: Any, family: str, kind: Any) -> list[Any]:
    if IS_COMPILED:
        try:
            return scan_list(bytes(data), family)
        except (ValueError, RecursionError):
            pass
    return [as_native(each) for each in decoder(list[kind])(data)]


def scan_list(data: bytes, family: str) -> list[Any]:
    """Raises ValueError for anything unusual."""
    text = Scanner(data)
    messages: list[Any] = []
    text.expect(scanner.OPEN_LIST)
    while text.take(scanner.COMMA) if messages else text.byte() != scanner.CLOSE_LIST:
        if family == "event":
            messages.append(readers.event(text, _rare_event))
        elif family == "update":
            messages.append(readers.one_update(text, _rare_public))
        else:
            messages.append(readers.command(text, _rare_command))
    text.expect(scanner.CLOSE_LIST)
    text.end()
    return messages
