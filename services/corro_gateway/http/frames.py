"""WebSocket frames (RFC 6455 §5). The library's parser costs more for a message than the stages do for an order."""

from collections.abc import Callable
from typing import Any, Final, final

from librt.strings import BytesWriter, write_i64_be
from mypy_extensions import u8
from websockets.frames import apply_mask  # type: ignore[attr-defined]

from corro_gateway.options import MAX_BODY_BYTES

CONTINUATION: Final = 0
TEXT: Final = 1
BINARY: Final = 2
CLOSE: Final = 8
PING: Final = 9
PONG: Final = 10
FINAL: Final = 0x80
PROTOCOL_ERROR: Final = 1002
TOO_BIG: Final = 1009
NOT_UTF8: Final = 1007
CAUSES: Final = {
    PROTOCOL_ERROR: b"this breaks the WebSocket protocol",
    NOT_UTF8: b"a text message must be UTF-8",
    TOO_BIG: b"a message has at most %d KiB" % (MAX_BODY_BYTES // 1024),
}

_unmask: Final[Any] = apply_mask


def write_frame(out: BytesWriter, opcode: int, payload: bytes) -> None:
    size = len(payload)
    out.append(u8(FINAL | opcode))
    if size < 126:
        out.append(u8(size))
    elif size < 65_536:
        out.append(126)
        out.append(u8(size >> 8))
        out.append(u8(size & 0xFF))
    else:
        out.append(127)
        write_i64_be(out, size)
    out.write(payload)


def text_frames(messages: list[bytes]) -> bytes:
    out = BytesWriter()
    for message in messages:
        write_frame(out, TEXT, message)
    return out.getvalue()


@final
class FrameQueue:
    """What waits to be written. `wake` is called when something starts to wait. Once closed, it takes no more."""

    def __init__(self, wake: Callable[[], object]) -> None:
        self.wake = wake
        self.out = BytesWriter()
        self.is_open = True

    def put(self, payload: bytes, opcode: int = TEXT) -> None:
        if self._opens():
            write_frame(self.out, opcode, payload)

    def put_frames(self, data: bytes) -> None:
        if self._opens():
            self.out.write(data)

    def _opens(self) -> bool:
        if self.is_open and not len(self.out):
            self.wake()
        return self.is_open

    def take(self) -> bytes:
        data, self.out = self.out.getvalue(), BytesWriter()
        return data


@final
class FrameReader:
    """Cuts a client's stream into messages. `fault` is the code to close with, once it has broken the protocol."""

    def __init__(self) -> None:
        self.rest = b""
        self.parts: list[bytes] | None = None  # of a message that comes in several frames
        self.is_text = False
        self.size = 0
        self.controls: list[tuple[int, bytes]] = []
        self.fault = 0

    def feed(self, more: bytes) -> list[bytes]:
        data, place = self.rest + more, 0
        messages: list[bytes] = []
        while len(data) - place >= 2 and not self.fault:
            first, second = data[place], data[place + 1]
            size, start = second & 0x7F, place + 2
            if size >= 126:
                start += 2 if size == 126 else 8
                if start > len(data):
                    break
                size = int.from_bytes(data[place + 2 : start], "big")
            self.fault = self._check(first, second, size)
            end = start + 4 + size
            if self.fault or end > len(data):
                break
            self._take(first, _unmask(data[start + 4 : end], data[start : start + 4]), messages)
            place = end
        self.rest = data[place:]
        return messages

    def _check(self, first: int, second: int, size: int) -> int:
        opcode = first & 0x7F  # with the reserved bits, which must be 0
        if not second & 0x80:
            return PROTOCOL_ERROR
        if CLOSE <= opcode <= PONG:
            return 0 if first & FINAL and size < 126 else PROTOCOL_ERROR
        if opcode > BINARY or (opcode == CONTINUATION) == (self.parts is None):
            return PROTOCOL_ERROR
        return TOO_BIG if self.size + size > MAX_BODY_BYTES else 0

    def _take(self, first: int, payload: bytes, messages: list[bytes]) -> None:
        if first & 0x7F in (TEXT, BINARY):
            self.is_text = first & 0x7F == TEXT
        if first & 0x7F == CLOSE and payload and not _may_close_with(int.from_bytes(payload[:2], "big")):
            self.fault = PROTOCOL_ERROR
        elif first & CLOSE:
            self.controls.append((first & 0x7F, payload))
        elif first & FINAL:
            message = payload if self.parts is None else b"".join([*self.parts, payload])
            self.parts, self.size = None, 0
            try:
                if self.is_text:
                    message.decode()
                messages.append(message)
            except UnicodeDecodeError:
                self.fault = NOT_UTF8
        else:
            self.parts = self.parts or []
            self.parts.append(payload)
            self.size += max(len(payload), 1)


def _may_close_with(code: int) -> bool:
    return 1000 <= code <= 1003 or 1007 <= code <= 1014 or 3000 <= code <= 4999
