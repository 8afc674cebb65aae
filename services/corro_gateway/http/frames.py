"""WebSocket frames (RFC 6455 §5). The library's parser costs more for a message than the stages do for an order."""

from typing import Any, Final, final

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

_unmask: Final[Any] = apply_mask


def frame(opcode: int, payload: bytes) -> bytes:
    size = len(payload)
    if size < 126:
        return bytes([FINAL | opcode, size]) + payload
    if size < 65_536:
        return ((FINAL | opcode) << 24 | 126 << 16 | size).to_bytes(4, "big") + payload
    return bytes([FINAL | opcode, 127]) + size.to_bytes(8, "big") + payload


@final
class FrameReader:
    """Cuts a client's stream into messages. `fault` is the code to close with, once it has broken the protocol."""

    def __init__(self) -> None:
        self.rest = b""
        self.parts: list[bytes] | None = None  # of a message that comes in several frames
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
        if first & CLOSE:
            self.controls.append((first & 0x7F, payload))
        elif first & FINAL:
            messages.append(payload if self.parts is None else b"".join([*self.parts, payload]))
            self.parts, self.size = None, 0
        else:
            self.parts = self.parts or []
            self.parts.append(payload)
            self.size += max(len(payload), 1)
