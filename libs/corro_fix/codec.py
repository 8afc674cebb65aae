"""FIX's tag=value encoding: frames out of a byte stream, fields out of a frame, and back."""

import re
from collections.abc import Mapping
from typing import Final, NamedTuple, final, overload

from librt.strings import BytesWriter, read_i64_le
from mypy_extensions import i64, u8

from corro_fix.errors import Fault, Garbled, TooLarge
from corro_messages import printer

SOH: Final = "\x01"
MAX_BODY: Final = 8192
START: Final = b"8=FIX"
LONGEST_HEAD: Final = 29
TRAILER: Final = b"\x0110="
TAG: Final = re.compile(r"0|-?[1-9]\d{0,8}", re.ASCII)
ZERO: Final = 0x30
EQUALS: Final = 0x3D
LANES: Final = 0xFF_00FF_00FF

Field = tuple[int, object]


@final
class Frame:
    def __init__(self, begin_string: str, body: bytes) -> None:
        self.begin_string = begin_string
        self.body = body


class Layout(NamedTuple):
    """Where a message, or an entry of a repeating group, has each of its own fields and groups."""

    places: dict[int, int]
    groups: dict[int, list["Layout"]]


NO_GROUPS: Final[dict[int, list[Layout]]] = {}


def _bit(tag: i64) -> i64:
    one: i64 = 1
    return one << tag % 61


class Fields:
    """Of a repeated tag, `get` gives the first value. `whole` are the values of the message that these are part of."""

    def __init__(self, tags: list[int], values: list[str], whole: list[str], groups: dict[int, list[Layout]]) -> None:
        self.tags = tags
        self.values = values
        self.whole = whole
        self.groups = groups
        self.bits: i64 = 0  # most tags that are asked for are absent, and this tells so at once
        for tag in tags:
            self.bits |= _bit(tag)

    def _place(self, tag: int) -> int:
        if self.bits & _bit(tag):
            for place, each in enumerate(self.tags):
                if each == tag:
                    return place
        return -1

    def has(self, tag: int) -> bool:
        return self._place(tag) >= 0

    @overload
    def get(self, tag: int) -> str | None: ...

    @overload
    def get(self, tag: int, default: str) -> str: ...

    def get(self, tag: int, default: str | None = None) -> str | None:
        place = self._place(tag)
        return default if place < 0 else self.values[place]

    def __getitem__(self, tag: int) -> str:
        place = self._place(tag)
        if place < 0:
            raise KeyError(tag)
        return self.values[place]

    def entries(self, count_tag: int) -> list["Fields"]:
        """A repeating group's entries. They are known once a dictionary has checked the message."""
        return [
            Fields(list(entry.places), [self.whole[place] for place in entry.places.values()], self.whole, entry.groups)
            for entry in self.groups.get(count_tag, ())
        ]


class Message(Fields):
    """The fields from MsgType to the last before CheckSum."""

    def __init__(self, tags: list[int], values: list[str]) -> None:
        super().__init__(tags, values, values, NO_GROUPS)
        self.type = values[0]
        self.fault: Fault | None = None  # if the application has taken it on to refuse it


class Framer:
    """Cuts a stream into frames, wherever its reads happen to end."""

    def __init__(self, max_body: int = MAX_BODY) -> None:
        self.max_body = max_body
        self.buffer = b""
        self.position = 0

    def __len__(self) -> int:
        return len(self.buffer) - self.position

    def feed(self, data: bytes) -> None:
        self.buffer, self.position = self.buffer[self.position :] + data, 0

    def next(self) -> Frame | None:
        """None until a whole frame is there. After `Garbled`, the bad bytes are gone and reading can go on."""
        buffer, start = self.buffer, self.position
        named = _find_separator(buffer, start, start + 14)
        first = _find_separator(buffer, named + 1, named + 16) + 1
        size = _digits(buffer, named + 3, first - 1)
        if (
            named < start + 6
            or size < 0
            or buffer[start : start + 5] != START
            or buffer[named + 1 : named + 3] != b"9="
        ):
            self._skip_noise()
            return None
        if size > self.max_body:
            self.position = first
            raise TooLarge(f"BodyLength is {size:,}, past the limit of {self.max_body:,} bytes")
        end = first + size
        # A frame with a wrong length runs to the next trailer, even if that is a later message's.
        trailer = end - 1 if buffer[end - 1 : end + 3] == TRAILER else buffer.find(TRAILER, end, end + self.max_body)
        if trailer < 0:
            if len(buffer) < end + self.max_body:
                return None
            self.position = end
            raise Garbled("no CheckSum follows the body")
        last = _find_separator(buffer, trailer + 4, trailer + 8)
        if last < 0 and len(buffer) < trailer + 8:
            return None
        self.position = trailer + 4 if last < 0 else last + 1
        if trailer != end - 1:
            raise Garbled("BodyLength is wrong")
        if last != trailer + 7 or _digits(buffer, trailer + 4, last) != checksum(buffer, start, end):
            raise Garbled("CheckSum is wrong")
        return Frame(buffer[start + 2 : named].decode("latin-1"), buffer[first:end])

    def _skip_noise(self) -> None:
        """Waits if the bytes at hand may yet become a frame's head, and else drops them."""
        buffer, start = self.buffer, self.position
        rest = buffer[start : start + LONGEST_HEAD]
        if START.startswith(rest[: len(START)]) and len(rest) < LONGEST_HEAD and rest.count(b"\x01") < 2:
            return
        following = buffer.find(START, start + 1)
        if following < 0:
            kept = next((size for size in (4, 3, 2, 1) if buffer.endswith(START[:size], start + 1)), 0)
            following = len(buffer) - kept
        self.position = following
        raise Garbled("a frame starts with BeginString and BodyLength")


def _find_separator(data: bytes, start: i64, end: i64) -> int:
    size: i64 = len(data)
    for place in range(start, min(end, size)):
        if data[place] == 1:
            return place
    return -1


def _digits(data: bytes, start: i64, end: i64) -> int:
    """Their value, or -1 if there is none, or anything else."""
    value: i64 = 0
    for place in range(start, end):
        byte: i64 = data[place]
        if not ZERO <= byte <= ZERO + 9:
            return -1
        value = value * 10 + byte - ZERO
    return value if end > start else -1


def checksum(data: bytes, start: i64, end: i64) -> i64:
    """Six bytes at a time, in three lanes that are cut back to a byte each before they can run over."""
    lanes: i64 = 0
    while start + 8 <= end:
        word = read_i64_le(data, start)
        lanes = lanes + (word & LANES) + (word >> 8 & LANES) & LANES
        start += 6
    total = lanes + (lanes >> 16) + (lanes >> 32)
    for place in range(start, end):
        byte: i64 = data[place]
        total += byte
    return total & 0xFF


def decode(raw: bytes) -> str:
    """UTF-8, keeping any other byte so that `encode` gives it back."""
    return raw.decode("utf-8", "surrogateescape")


def encode(text: str) -> bytes:
    return text.encode("utf-8", "surrogateescape")


def parse(body: bytes, data_tags: dict[int, int]) -> Message:
    """`data_tags` gives, for each length field, the field of raw data that follows it."""
    if not body.startswith(b"35="):
        raise Garbled("MsgType is not the third field")
    tags, values, text = list[int](), list[str](), decode(body)
    size: i64 = len(text)
    place: i64 = 0
    while place < size:
        start = place
        tag: i64 = 0
        while place < size and ZERO <= ord(text[place]) <= ZERO + 9 and place - start < 9:
            tag, place = tag * 10 + ord(text[place]) - ZERO, place + 1
        is_usual = start < place < size and ord(text[place]) == EQUALS and ord(text[start]) != ZERO
        if not is_usual or tag in data_tags:
            return _parse_any(body, data_tags)
        start = place + 1
        while place < size and ord(text[place]) != 1:
            place += 1
        tags.append(tag)
        values.append(text[start:place])
        place += 1
    return Message(tags, values)


def _parse_any(body: bytes, data_tags: Mapping[int, int]) -> Message:
    tags: list[int] = []
    values: list[str] = []
    position = 0
    while position < len(body):
        equals = body.find(b"=", position)
        if equals < 0:
            raise Garbled("a field has no `=`")
        tag = _tag(decode(body[position:equals]))
        if tags and data_tags.get(tags[-1]) == tag and (size := whole_number(values[-1])) is not None:
            end = equals + 1 + size
            if body[end : end + 1] != b"\x01":
                raise Garbled(f"the data in {tag} is not as long as {tags[-1]} says")
        else:
            end = body.index(b"\x01", equals)
        tags.append(tag)
        values.append(decode(body[equals + 1 : end]))
        position = end + 1
    return Message(tags, values)


def _tag(name: str) -> int:
    if TAG.fullmatch(name) is None:
        raise Garbled("a tag is no number")
    return int(name)


def whole_number(text: str | None) -> int | None:
    if not text or len(text) > 18:
        return None
    value: i64 = 0
    for place in range(len(text)):
        digit: i64 = ord(text[place]) - ZERO
        if not 0 <= digit <= 9:
            return None
        value = value * 10 + digit
    return value


def write_fields(out: BytesWriter, fields: list[Field]) -> None:
    """Those with no value are left out, and no value can end its field early."""
    for tag, value in fields:
        if isinstance(value, str):
            write_text(out, tag, value)
        elif isinstance(value, int):
            write_number(out, tag, value)
        elif value is not None:
            write_text(out, tag, str(value))


def write_number(out: BytesWriter, tag: int, value: int) -> None:
    printer.integer(out, tag)
    out.append(EQUALS)
    printer.integer(out, value)
    out.append(1)


def write_price(out: BytesWriter, tag: int, millionths: int) -> None:
    printer.integer(out, tag)
    out.append(EQUALS)
    printer.bare_decimal(out, millionths)
    out.append(1)


def write_text(out: BytesWriter, tag: int, text: str) -> None:
    if not text:
        return
    printer.integer(out, tag)
    out.append(EQUALS)
    start: i64 = len(out)
    size: i64 = len(text)
    for place in range(size):
        code: i64 = ord(text[place])
        if code == 1 or code > 0x7F:
            out.truncate(start)
            out.write(encode(text.replace(SOH, "?")))
            break
        out.append(u8(code))
    out.append(1)


def render(fields: list[Field]) -> bytes:
    out = BytesWriter()
    write_fields(out, fields)
    return out.getvalue()


def frame(begin_string: str, body: bytes) -> bytes:
    out = BytesWriter()
    write_text(out, 8, begin_string)
    write_number(out, 9, len(body))
    total = checksum(out.getvalue(), 0, len(out)) + checksum(body, 0, len(body)) & 0xFF
    out.write(body)
    out.write(b"10=")
    out.append(u8(ZERO + total // 100))
    out.append(u8(ZERO + total // 10 % 10))
    out.append(u8(ZERO + total % 10))
    out.append(1)
    return out.getvalue()
