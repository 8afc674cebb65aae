"""The gateway of a scripted venue: reads a scenario's lines as commands, on the file's own clock."""

import codecs
import datetime as dt
from collections.abc import Callable, Iterator
from decimal import Decimal
from typing import Final

import msgspec

from corro_gateway.python_values import COUNTS, DATES, NAMES, plain_value
from corro_messages.clock import Zone
from corro_messages.commands import VERSION, Command, Version
from corro_messages.errors import CorroError
from corro_messages.native import readers
from corro_messages.native.base import NativeCommand
from corro_messages.reading import CommandReader
from corro_messages.stored import IS_COMPILED

MAX_LINE_BYTES: Final = 64 * 1024
CONVERTED: Final = NAMES | DATES | COUNTS
AS_THEY_ARE: Final = frozenset({int, bool, Decimal, dt.datetime, type(None)})
"""In any field but those."""

_encode: Final = msgspec.json.Encoder().encode


def lines_of(read: Callable[[int], bytes], chunk_bytes: int) -> Iterator[list[bytes]]:
    """Whole lines, a chunk at a time, as UTF-8. A line past the limit is cut short there, for `Script` to refuse."""
    chunk = read(max(chunk_bytes, 4))
    decoder = codecs.getincrementaldecoder("utf-16")("replace") if chunk[:2] in (b"\xff\xfe", b"\xfe\xff") else None
    chunk = chunk.removeprefix(codecs.BOM_UTF8) or read(chunk_bytes)
    rest = b""
    while chunk:
        lines = (rest + (chunk if decoder is None else decoder.decode(chunk).encode())).splitlines(True)
        # The last line may be unfinished, or end in the first half of a CR LF.
        rest = lines.pop() if lines and not lines[-1].endswith(b"\n") else b""
        if len(rest) > MAX_LINE_BYTES + 2:
            yield [*lines, rest]
            return
        yield lines
        chunk = read(chunk_bytes)
    yield [rest] if rest else []


class Script:
    def __init__(self, name: str, zone: Zone, now: int) -> None:
        self.name = name
        self.reader = CommandReader(zone)
        self.now = now
        self.line = 0
        self.fault: CorroError | None = None

    def read(self, lines: list[bytes]) -> list[Command]:
        """The commands up to the first bad line, which then leaves its error in `fault`."""
        batch = []
        for line in lines:
            self.line += 1
            try:
                batch.append(self.read_line(line))
            except ValueError as error:
                if line.strip() or len(line) > MAX_LINE_BYTES:
                    self.fault = CorroError(f"{self.name}, line {self.line}: {error}")
                    break
        return batch

    def read_line(self, line: bytes) -> Command:
        if len(line) > MAX_LINE_BYTES and len(line.rstrip(b"\r\n")) > MAX_LINE_BYTES:
            raise ValueError(f"the line is longer than {MAX_LINE_BYTES // 1024} KiB")
        command = self.reader.read(line)
        if not isinstance(command, NativeCommand) and type(command) is Version:
            self._check_version(command)
        at = command.at
        if at < self.now:
            zone = self.reader.zone
            raise ValueError(f"time goes back, from {zone.write(self.now)} to {zone.write(at)}")
        if not self.now and command.seq and type(command) is not Version:
            raise ValueError("`seq` marks a line of an exported log, which must start with its `version` line")
        self.now = at
        return command

    def read_fields(self, do: str, fields: dict[str, object]) -> Command:
        """From Python's values, as of now unless they have an `at`. A name may end in `_`, as `from_` must."""
        try:
            command = readers.call(do, fields, self.now, self.reader.minute) if IS_COMPILED else None
        except ValueError:
            command = None
        if command is None or command.at < self.now:
            return self.read_as_line(do, fields)
        self.now = command.at
        return command

    def read_as_line(self, do: str, fields: dict[str, object]) -> Command:
        """For all that is unusual, and for the words of an error."""
        has_keyword = False
        for name, value in fields.items():
            has_keyword = has_keyword or name.endswith("_")
            if type(value) is not str and (type(value) not in AS_THEY_ARE or name in CONVERTED):
                fields[name] = plain_value(name.removesuffix("_"), value)
        if has_keyword:
            fields = {name.removesuffix("_"): value for name, value in fields.items()}
        if "at" not in fields:
            fields["at"] = self.reader.zone.write(self.now)
        elif not isinstance(fields["at"], (str, dt.datetime)):
            raise ValueError(f"`at` must be a datetime or its text, not {repr(fields['at'])[:40]}")
        fields["do"] = do
        try:
            line = _encode(fields)
        except UnicodeEncodeError as error:
            raise ValueError(f"{error.object[:40]!a} holds half a surrogate pair, which is no text") from None
        return self.read_line(line)

    def _check_version(self, version: Version) -> None:
        if not 1 <= version.version <= VERSION:
            raise ValueError(f"this is a log of version {version.version}, and this corro reads up to {VERSION}")
        if self.now and version.seq <= 1:
            raise ValueError("`version` can only be a log's first record; play this file into an empty folder")
        if version.time_zone != self.reader.zone.name:
            raise ValueError(f"this log is for {version.time_zone}, and the venue runs in {self.reader.zone.name}")
        version.clock = "scripted"
