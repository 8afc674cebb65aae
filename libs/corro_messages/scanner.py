"""Reads JSON a value at a time, for the generated readers.

It takes only what is plainly right. Anything else raises ValueError, and is left to msgspec, which also words errors.
"""

from collections.abc import Callable
from typing import Any, Final, final

import msgspec
from librt.strings import read_i64_le
from mypy_extensions import i64, mypyc_attr

from corro_messages.units import MAX_NAME, ONE, SECOND

WORD_BYTES: Final = 7
"""Text is compared a word at a time. Seven bytes keep a word a small integer."""

WORD: Final = 0xFF_FFFF_FFFF_FFFF
PADDING: Final = bytes(32)  # so that a word can be read at any place; no JSON has a zero byte
SPACE: Final = 0x20
QUOTE: Final = 0x22
COMMA: Final = 0x2C
MINUS: Final = 0x2D
POINT: Final = 0x2E
ZERO: Final = 0x30
COLON: Final = 0x3A
ZULU: Final = 0x5A
OPEN_LIST: Final = 0x5B
BACKSLASH: Final = 0x5C
CLOSE_LIST: Final = 0x5D
OPEN: Final = 0x7B
CLOSE: Final = 0x7D
TILDE: Final = 0x7E
NULL: Final = 0x6C6C756E
TRUE: Final = 0x65757274
FALSE: Final = 0x65736C6166
NAME_SLOTS: Final = 4093

_decode_string: Final = msgspec.json.Decoder(str).decode


@final
@mypyc_attr(acyclic=True)
class Name:
    def __init__(self, low: i64, high: i64, text: str) -> None:
        self.low = low
        self.high = high
        self.text = text


NAMES: Final[list[Name]] = [Name(-1, -1, "")] * NAME_SLOTS
"""Symbols and members recur. To use one string for each saves making it and, in every stage, hashing it."""


@final
@mypyc_attr(acyclic=True)
class Minute:
    """The minute of the last time that was read: its text up to the seconds, its offset's text, and its start."""

    def __init__(self, read: Callable[[str], int]) -> None:
        self.read = read
        self.first: i64 = -1
        self.second: i64 = -1
        self.third: i64 = -1
        self.offset: i64 = -1
        self.start: i64 = 0


@final
@mypyc_attr(acyclic=True)
class Scanner:
    def __init__(self, data: Any) -> None:
        self.data: Final = data + PADDING if isinstance(data, bytes) else b"".join([data, PADDING])
        self.size: i64 = len(self.data) - len(PADDING)
        self.place: i64 = 0
        self.last: Any = None  # the last command, which the next event often holds too
        self.last_start: i64 = 0
        self.last_end: i64 = 0

    def byte(self) -> i64:
        return self.data[self.place]

    def word(self, ahead: i64) -> i64:
        return read_i64_le(self.data, self.place + ahead) & WORD

    def take(self, sign: i64) -> bool:
        if self.byte() != sign:
            return False
        self.place += 1
        return True

    def expect(self, sign: i64) -> None:
        if not self.take(sign):
            raise ValueError

    def pass_word(self, word: i64, size: i64) -> None:
        """A text of one word at most, which must come next."""
        one: i64 = 1
        if read_i64_le(self.data, self.place) & ((one << (8 * size)) - 1) != word:
            raise ValueError
        self.place += size

    def pass_words(self, first: i64, last: i64, size: i64) -> None:
        """Likewise of two words, which may overlap."""
        end = self.place + size
        if (
            read_i64_le(self.data, self.place) & WORD != first
            or read_i64_le(self.data, end - WORD_BYTES) & WORD != last
        ):
            raise ValueError
        self.place = end

    def remember(self, start: i64, command: Any) -> Any:
        self.last, self.last_start, self.last_end = command, start, self.place
        return command

    def repeat(self) -> bool:
        """Passes over the last command's very text, if that comes next."""
        data, start, size = self.data, self.last_start, self.last_end - self.last_start
        if size < 8 or self.place + size > self.size:
            return False
        for ahead in range(0, size, 8):
            step = min(ahead, size - 8)
            if read_i64_le(data, start + step) != read_i64_le(data, self.place + step):
                return False
        self.place += size
        return True

    def skip_spaces(self) -> None:
        while self.byte() == SPACE:
            self.place += 1

    def end(self) -> None:
        while self.byte() == SPACE or self.byte() == 0x0A or self.byte() == 0x0D:
            self.place += 1
        if self.place != self.size:
            raise ValueError

    def null(self) -> bool:
        if self.word(0) & 0xFFFFFFFF != NULL:
            return False
        self.place += 4
        return True

    def boolean(self) -> bool:
        word = self.word(0)
        if word & 0xFFFFFFFF == TRUE:
            self.place += 4
            return True
        if word & 0xFF_FFFFFFFF != FALSE:
            raise ValueError
        self.place += 5
        return False

    def integer(self) -> i64:
        """Below 4 × 10¹⁸, which holds every time."""
        first: i64 = self.data[self.place]
        negative = first == MINUS
        if negative:
            self.place += 1
            first = self.byte()
        start = self.place
        most: i64 = 18
        if first < ZERO + 4:
            most = 19
        value = self._digits(most)
        if first == ZERO and self.place > start + 1:
            raise ValueError
        if negative:
            return -value
        return value

    def between(self, least: i64, most: i64) -> i64:
        value = self.integer()
        if value < least or value > most:
            raise ValueError
        return value

    def _digits(self, most: i64) -> i64:
        """From one digit to so many, so that the value cannot wrap. It takes six at a time while it can."""
        data, start = self.data, self.place
        place = start
        value: i64 = 0
        while place + 6 - start <= most:
            six: i64 = (read_i64_le(data, place) & 0xFFFF_FFFF_FFFF) ^ 0x3030_3030_3030
            if (six | (six + 0x0606_0606_0606)) & 0xF0F0_F0F0_F0F0 != 0:
                break
            pairs = (six * 10 + (six >> 8)) & 0xFF_00FF_00FF
            value = value * 1_000_000 + (pairs & 0xFF) * 10_000 + (pairs >> 16 & 0xFF) * 100 + (pairs >> 32)
            place += 6
        while True:
            digit: i64 = data[place]
            digit -= ZERO
            if digit < 0 or digit > 9:
                break
            if place - start == most:
                raise ValueError
            value = value * 10 + digit
            place += 1
        if place == start:
            raise ValueError
        self.place = place
        return value

    def _fraction(self, decimals: i64) -> i64:
        if not self.take(POINT):
            return 0
        end = self.place + decimals
        value = self._digits(decimals)
        while end > self.place:
            value *= 10
            end -= 1
        return value

    def millionths(self, most: i64) -> i64:
        """A decimal, in quotes or not."""
        quoted = self.take(QUOTE)
        if self.byte() == MINUS:
            raise ValueError
        value = self.between(0, most - 1) * ONE + self._fraction(6)
        if quoted:
            self.expect(QUOTE)
        return value

    def _plain_end(self) -> i64:
        """The place of the closing quote, or -1 if the string has an escape or is not printable ASCII."""
        data, place = self.data, self.place + 1
        if data[place - 1] != QUOTE:
            raise ValueError
        while True:
            byte: i64 = data[place]
            if byte == QUOTE:
                return place
            if byte < SPACE or byte > TILDE or byte == BACKSLASH:
                return -1
            place += 1

    def string(self, least: i64, most: i64) -> str:
        return self._string(self._plain_end(), least, most)

    def _string(self, end: i64, least: i64, most: i64) -> str:
        if end < 0:
            text: str = self.other(_decode_string)
        else:
            text = self.data[self.place + 1 : end].decode("ascii")
            self.place = end + 1
        size: i64 = len(text)
        if size < least or size > most:
            raise ValueError
        return text

    def name(self, least: i64, most: i64) -> str:
        """A string that is likely to have been read before."""
        end = self._plain_end()
        size = end - self.place - 1
        if size < least or size > most or size > 2 * WORD_BYTES:
            return self._string(end, least, most)
        low, high = _cut(self.word(1), size), _cut(self.word(1 + WORD_BYTES), size - WORD_BYTES)
        slot = (low * 31 + high) % NAME_SLOTS
        known = NAMES[slot]
        if known.low != low or known.high != high:
            known = NAMES[slot] = Name(low, high, self._string(end, least, most))
        self.place = end + 1
        return known.text

    def time(self, minute: Minute) -> i64:
        """Only the first time of each minute is read as text."""
        start = self.place
        first, second, third = self.word(0), self.word(7), self.word(11)
        is_known = first == minute.first and second == minute.second and third == minute.third
        if not is_known and (self._plain_end() < start + 20 or self.data[start + 17] != COLON):
            whole: i64 = minute.read(self.string(0, 64))
            return whole
        self.place += 18
        seconds = self._digits(2)
        if seconds > 59 or self.place != start + 20:
            raise ValueError
        within = seconds * SECOND + self._fraction(9)
        sign = self.byte()
        size: i64 = 1  # of the offset and the quote
        if sign == ZULU:
            size = 2
        elif sign != QUOTE:
            size = 7
        offset = _cut(self.word(0), size)
        if self.data[self.place + size - 1] != QUOTE:
            raise ValueError
        if is_known and offset == minute.offset:
            self.place += size
        else:
            self.place = start
            minute.start = minute.read(self.string(0, 64)) - within
            minute.first, minute.second, minute.third, minute.offset = first, second, third, offset
        return minute.start + within

    def other(self, decode: Callable[[bytes], Any]) -> Any:
        """Finds where a value of any kind ends, and has msgspec read it."""
        data, start = self.data, self.place
        place = start
        depth: i64 = 0
        in_string = False
        while place < self.size:
            byte: i64 = data[place]
            if in_string:
                in_string = byte != QUOTE
                if byte == BACKSLASH:
                    place += 1
            elif byte == QUOTE:
                in_string = True
            elif byte in (OPEN, OPEN_LIST):
                depth += 1
            elif depth == 0 and byte in (COMMA, CLOSE, CLOSE_LIST):
                break
            elif byte in (CLOSE, CLOSE_LIST):
                depth -= 1
            place += 1
        self.place = min(place, self.size)
        return decode(data[start : self.place])


@final
@mypyc_attr(acyclic=True)
class Labels:
    """What a request on a WebSocket may have beside its command's fields. `ref` is JSON, ready to be sent back."""

    def __init__(self) -> None:
        self.ref = b""
        self.idempotency_key: str | None = None

    def read_ref(self, text: Scanner) -> None:
        start = text.place
        if text.byte() == QUOTE:
            text.string(0, MAX_NAME)
        else:
            text.integer()
        self.ref = text.data[start : text.place].rstrip()

    def read_idempotency_key(self, text: Scanner) -> None:
        self.idempotency_key = text.string(1, MAX_NAME)


def _cut(word: i64, size: i64) -> i64:
    """A word's first bytes."""
    if size >= WORD_BYTES:
        return word
    if size <= 0:
        return 0
    one: i64 = 1
    return word & ((one << (8 * size)) - 1)
