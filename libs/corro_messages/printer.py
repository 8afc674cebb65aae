"""Writes JSON a value at a time, for the generated writers, in the very bytes that msgspec gives."""

from collections.abc import Callable
from typing import Final, final

import msgspec
from librt.strings import BytesWriter, write_i16_le, write_i64_le
from mypy_extensions import i16, i64, mypyc_attr, u8

from corro_messages.native.root import to_struct
from corro_messages.units import MINUTE, ONE, SECOND, decimal_text

SMALL: Final = 4_000_000_000_000_000_000
"""From here on a number is written by Python, so that none can wrap."""

SHORT: Final = 12
"""Up to this length, to copy a text's characters costs less than to encode it."""

EIGHT_DIGITS: Final = 100_000_000
ZEROS: Final = 0x30_3030_3030_3030

_encode: Final = msgspec.json.Encoder(enc_hook=to_struct).encode


def other(out: BytesWriter, value: object) -> None:
    data: bytes = _encode(value)
    out.write(data)


def boolean(out: BytesWriter, value: bool) -> None:
    out.write(b"true" if value else b"false")


def string(out: BytesWriter, text: str) -> None:
    start: i64 = len(out)
    size: i64 = len(text)
    if size > SHORT:
        _long_string(out, text)
        return
    out.append(0x22)
    for index in range(size):
        code: i64 = ord(text[index])
        if code < 0x20 or code > 0x7E or code == 0x22 or code == 0x5C:
            out.truncate(start)
            other(out, text)
            return
        out.append(u8(code))
    out.append(0x22)


def _long_string(out: BytesWriter, text: str) -> None:
    data = text.encode()
    size: i64 = len(data)
    for index in range(size):
        code: i64 = data[index]
        if code < 0x20 or code == 0x22 or code == 0x5C:
            other(out, text)
            return
    out.append(0x22)
    out.write(data)
    out.append(0x22)


def integer(out: BytesWriter, value: int) -> None:
    if 0 <= value < SMALL:
        _unsigned(out, value)
    else:
        other(out, value)


def _unsigned(out: BytesWriter, value: i64) -> None:
    if value >= EIGHT_DIGITS:
        _unsigned(out, value // EIGHT_DIGITS)
        _eight(out, value % EIGHT_DIGITS)
    elif value >= 100:
        _unsigned(out, value // 100)
        _two(out, value % 100)
    elif value >= 10:
        _two(out, value)
    else:
        out.append(u8(value + 0x30))


def _two(out: BytesWriter, value: i64) -> None:
    write_i16_le(out, i16(value // 10 + (value % 10 << 8) + 0x3030))


def _eight(out: BytesWriter, value: i64) -> None:
    """Splits the digits into halves, pairs and bytes, side by side in one word, dividing by multiplication."""
    halves = value // 10_000 | (value % 10_000 << 32)
    hundreds = (halves * 10_486 >> 20) & 0x7F_0000_007F
    pairs = hundreds | ((halves - hundreds * 100) << 16)
    tens = (pairs * 103 >> 10) & 0xF_000F_000F_000F
    zeros: i64 = ZEROS
    write_i64_le(out, tens | ((pairs - tens * 10) << 8) | zeros | (zeros << 8))


def decimal(out: BytesWriter, millionths: int) -> None:
    out.append(0x22)
    bare_decimal(out, millionths)
    out.append(0x22)


def bare_decimal(out: BytesWriter, millionths: int) -> None:
    if not 0 <= millionths < SMALL:
        out.write(decimal_text(millionths).encode())
        return
    value: i64 = millionths
    _unsigned(out, value // ONE)
    rest = value % ONE
    if rest:
        out.append(0x2E)
        while rest:
            out.append(u8(rest // 100_000 + 0x30))
            rest = rest % 100_000 * 10


@final
@mypyc_attr(acyclic=True)
class Times:
    """Writes times as `text` does, and asks it only once a minute."""

    def __init__(self, text: Callable[[int], str]) -> None:
        self.text = text
        self.start = -MINUTE
        self.head = b""
        self.tail = b""

    def write(self, out: BytesWriter, at: int) -> None:
        if not 0 <= at - self.start < MINUTE:
            self.start = at - at % MINUTE
            text: bytes = _encode(self.text(self.start))
            self.head, self.tail = text[:18], text[20:]
        within: i64 = at - self.start
        fraction = within % SECOND
        out.write(self.head)
        _two(out, within // SECOND)
        if fraction:
            out.append(0x2E)
            micro, nano = fraction // 1000, fraction % 1000
            _two(out, micro // 10_000)
            _two(out, micro // 100 % 100)
            _two(out, micro % 100)
            if nano:
                _two(out, nano // 10)
                out.append(u8(nano % 10 + 0x30))
        out.write(self.tail)
