"""Messages as they are stored: JSON, with prices in millionths and times in UTC nanoseconds.

The generated codecs take the frequent messages. msgspec takes the rest, and has the last word on what is wrong.
"""

from collections.abc import Callable, Iterator, Sequence
from hashlib import sha256
from types import GenericAlias
from typing import Any, Final, TypeVar, cast, final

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

FAMILIES: Final[dict[str, Any]] = {
    family: GenericAlias(list, kind)
    for family, kind in [("command", AnyCommand), ("event", AnyEvent), ("update", Update.definition)]
}

_new_hash: Final[Any] = sha256().copy  # which spares OpenSSL looking for the algorithm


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
    state = _new_hash()
    state.update(link + body)
    following: bytes = state.digest()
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


@final
class Slice:
    """Some of a list's messages. `text` is theirs, without brackets, if the scanner has read them."""

    def __init__(self, messages: list[Any], text: Any, is_last: bool) -> None:
        self.messages = messages
        self.text = text
        self.is_last = is_last


def read_commands(data: Any) -> list[Command]:
    return next(read_slices(data, "command", 0)).messages


def read_events(data: Any) -> list[Event]:
    return next(read_slices(data, "event", 0)).messages


def read_slices(data: Any, family: str, size: int) -> Iterator[Slice]:
    """Each but the last has `size` messages, and the rest of its last command's. With 0, one has them all."""
    given = 0
    if IS_COMPILED:
        try:
            for each in scan_slices(data, family, size):
                given += len(each.messages)
                yield each
            return
        except (ValueError, RecursionError):
            pass
    yield Slice([as_native(message) for message in decoder(FAMILIES[family])(data)[given:]], None, True)


def scan_slices(data: Any, family: str, size: int) -> Iterator[Slice]:
    """Raises ValueError for anything unusual."""
    text = Scanner(data)
    text.expect(scanner.OPEN_LIST)
    start: int = text.place
    messages = [] if text.byte() == scanner.CLOSE_LIST else _scan_some(text, family, size)
    while text.take(scanner.COMMA):
        yield Slice(messages, memoryview(text.data)[start : text.place - 1], False)
        start = text.place
        messages = _scan_some(text, family, size)
    last = Slice(messages, memoryview(text.data)[start : text.place], True)
    text.expect(scanner.CLOSE_LIST)
    text.end()
    yield last


def _scan_some(text: Scanner, family: str, size: int) -> list[Any]:
    messages = [_scan_one(text, family)]
    end = text.place
    while text.take(scanner.COMMA):
        message = _scan_one(text, family)
        if 0 < size <= len(messages) and _seq_of(message) != _seq_of(messages[-1]):
            text.place, text.last = end, None
            break
        messages.append(message)
        end = text.place
    return messages


def _scan_one(text: Scanner, family: str) -> Any:
    if family == "event":
        return readers.event(text, _rare_event)
    return readers.one_update(text, _rare_public) if family == "update" else readers.command(text, _rare_command)


def _seq_of(message: Any) -> Any:
    return message.event.seq if isinstance(message, Update) else message.seq
