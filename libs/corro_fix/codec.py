"""FIX's tag=value encoding: frames out of a byte stream, fields out of a frame, and back."""

import re
from collections.abc import Iterable, Mapping
from typing import Final, NamedTuple, overload
from zlib import adler32

from corro_fix.errors import Garbled, TooLarge

SOH: Final = "\x01"
MAX_BODY: Final = 8192
START: Final = b"8=FIX"
HEAD: Final = re.compile(rb"8=(FIX[^\x01]{1,8})\x019=(\d{1,12})\x01")
LONGEST_HEAD: Final = 29
TRAILER: Final = b"\x0110="
TAG: Final = re.compile(r"0|-?[1-9]\d{0,8}", re.ASCII)
COMMON_TAGS: Final = {str(tag): tag for tag in range(1, 3000)}

Field = tuple[int, object]


class Frame(NamedTuple):
    begin_string: str
    body: bytes


class Layout(NamedTuple):
    """Where a message, or an entry of a repeating group, has each of its own fields and groups."""

    places: dict[int, int]
    groups: dict[int, list["Layout"]]


class Fields:
    def __init__(self, found: dict[int, str], values: list[str], groups: Mapping[int, list[Layout]]) -> None:
        self.found = found
        self.values = values
        self.groups = groups

    @overload
    def get(self, tag: int) -> str | None: ...

    @overload
    def get(self, tag: int, default: str) -> str: ...

    def get(self, tag: int, default: str | None = None) -> str | None:
        return self.found.get(tag, default)

    def __getitem__(self, tag: int) -> str:
        return self.found[tag]

    def entries(self, count_tag: int) -> list["Fields"]:
        """A repeating group's entries. They are known once a dictionary has checked the message."""
        return [
            Fields({tag: self.values[place] for tag, place in entry.places.items()}, self.values, entry.groups)
            for entry in self.groups.get(count_tag, ())
        ]


class Message(Fields):
    """The fields from MsgType to the last before CheckSum. Of a repeated tag, `get` gives the first value."""

    def __init__(self, tags: list[int], values: list[str]) -> None:
        super().__init__({tags[place]: values[place] for place in range(len(tags) - 1, -1, -1)}, values, {})
        self.tags = tags
        self.type = values[0]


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
        head = HEAD.match(buffer, start)
        if head is None:
            self._skip_noise()
            return None
        size, first = int(head[2]), head.end()
        if size > self.max_body:
            self.position = first
            raise TooLarge(f"BodyLength is {size:,}, past the limit of {self.max_body:,} bytes")
        end = first + size
        # A frame with a wrong length runs to the next trailer, even if that is a later message's.
        trailer = buffer.find(TRAILER, end - 1, end + self.max_body)
        if trailer < 0:
            if len(buffer) < end + self.max_body:
                return None
            self.position = end
            raise Garbled("no CheckSum follows the body")
        last = buffer.find(b"\x01", trailer + 4, trailer + 8)
        if last < 0 and len(buffer) < trailer + 8:
            return None
        self.position = trailer + 4 if last < 0 else last + 1
        if trailer != end - 1:
            raise Garbled("BodyLength is wrong")
        if last < 0 or buffer[trailer + 4 : last] != b"%03d" % checksum(buffer[start:end]):
            raise Garbled("CheckSum is wrong")
        return Frame(head[1].decode("latin-1"), buffer[first:end])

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


def checksum(data: bytes) -> int:
    # Adler-32's low half is one more than the bytes' sum modulo 65,521, which 256 bytes cannot reach.
    total = 0
    for start in range(0, len(data), 256):
        total += (adler32(data[start : start + 256]) & 0xFFFF) - 1
    return total & 0xFF


def decode(raw: bytes) -> str:
    """UTF-8, keeping any other byte so that `encode` gives it back."""
    return raw.decode("utf-8", "surrogateescape")


def encode(text: str) -> bytes:
    return text.encode("utf-8", "surrogateescape")


def parse(body: bytes, data_tags: Mapping[int, int]) -> Message:
    """`data_tags` gives, for each length field, the field of raw data that follows it."""
    if not body.startswith(b"35="):
        raise Garbled("MsgType is not the third field")
    tags, values = [], []
    for part in decode(body)[:-1].split(SOH):
        name, equals, value = part.partition("=")
        tag = COMMON_TAGS.get(name) or _tag(name)
        if tag in data_tags:
            return _parse_with_data(body, data_tags)
        if not equals:
            raise Garbled("a field has no `=`")
        tags.append(tag)
        values.append(value)
    return Message(tags, values)


def _parse_with_data(body: bytes, data_tags: Mapping[int, int]) -> Message:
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
    return int(text) if text and len(text) <= 18 and text.isascii() and text.isdigit() else None


def render(fields: Iterable[Field]) -> str:
    """Fields as text. Those with no value are left out, and no value can end its field early."""
    parts = [f"{tag}={value}" for tag, value in fields if value is not None and value != ""]
    text = SOH.join(parts)
    if text.count(SOH) >= len(parts):
        text = SOH.join([part.replace(SOH, "?") for part in parts])
    return text + SOH if parts else ""


def frame(begin_string: str, body: bytes) -> bytes:
    start = b"8=%b\x019=%d\x01%b" % (begin_string.encode(), len(body), body)
    return b"%b10=%03d\x01" % (start, checksum(start))
