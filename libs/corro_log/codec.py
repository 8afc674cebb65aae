"""The log's rows, and their hash chain."""

from typing import Any, Final

import msgspec
from librt.strings import BytesWriter, read_i64_le
from mypy_extensions import i64

from corro_messages import printer
from corro_messages.commands import FIRST_LINK, VERSION, Command, Record, Version
from corro_messages.errors import BrokenLog, CorroError
from corro_messages.events import Event
from corro_messages.native.base import NativeCommand
from corro_messages.scanner import OPEN, WORD, WORD_BYTES
from corro_messages.stored import link_after, read_command, write_to

NEXT_COMMAND: Final = 0x3A_226F_6422_7B2C  # ,{"do": as a word
ONES: Final = 0x01_0101_0101_0101

JoinedRows = tuple[int, bytes, bytes, str, bytes, str]
"""The first record's number, the links, the commands and their spans, and the events and theirs.

Spans are a JSON list with a number for each record: where its row starts, from 1, times 2**32, plus the row's length.
"""


def joined_rows(records: list[Record], events: list[Event]) -> JoinedRows:
    """The records follow each other, and the events are theirs."""
    links, commands, lines = BytesWriter(), BytesWriter(), BytesWriter()
    command_spans, event_spans = BytesWriter(), BytesWriter()
    first, place = records[0].command.seq, 0
    for count, record in enumerate(records):
        assert record.command.seq == first + count
        links.write(record.link)
        _add_span(command_spans, len(commands), len(record.body))
        commands.write(record.body)
        start = len(lines)
        while place < len(events) and events[place].seq == first + count:
            if len(lines) > start:
                lines.append(0x0A)
            write_to(lines, events[place])
            place += 1
        _add_span(event_spans, start, len(lines) - start)
    assert place == len(events)
    return first, links.getvalue(), commands.getvalue(), _listed(command_spans), lines.getvalue(), _listed(event_spans)


def _add_span(spans: BytesWriter, start: int, length: int) -> None:
    printer.integer(spans, (start + 1 << 32) + length)
    spans.append(0x2C)


def _listed(spans: BytesWriter) -> str:
    return f"[{spans.getvalue()[:-1].decode()}]"


def event_rows(events: list[Event]) -> list[tuple[int, bytes]]:
    """Each command's events, one a line."""
    rows: list[tuple[int, bytes]] = []
    out = BytesWriter()
    for place, event in enumerate(events):
        write_to(out, event)
        if place + 1 < len(events) and events[place + 1].seq == event.seq:
            out.append(0x0A)
        else:
            rows.append((event.seq, out.getvalue()))
            out.truncate(0)
    return rows


def event_text(events: list[Event]) -> bytes:
    """The count of their `event_rows` and a space; then, on lines, each row's number, a space and its events."""
    out, count, seq = BytesWriter(), 0, 0
    for event in events:
        if count:
            out.append(0x0A)
        if event.seq != seq:
            count, seq = count + 1, event.seq
            printer.integer(out, seq)
            out.append(0x20)
        write_to(out, event)
    return b"%d " % count + out.getvalue()


def split_rows(after: int, joined: bytes | None) -> list[tuple[int, bytes, bytes]]:
    """From their count, the last one's number, the links and the bodies' lines. Empty if those do not fit together."""
    if joined is None:
        return []
    head = joined[:48].split(b" ", 2)
    count, links = int(head[0]), len(head[0]) + len(head[1]) + 2
    if int(head[1]) != after + count:
        return []
    rows, start = [], links + 32 * count
    while start <= len(joined):
        end = joined.find(b"\n", start)
        end = len(joined) if end < 0 else end
        after += 1
        rows.append((after, joined[start:end], joined[links : links + 32]))
        start, links = end + 1, links + 32
    return rows if len(rows) == count else []


class Chain:
    """Checks stored records against the hash chain, in order."""

    def __init__(self, seq: int = 0, link: bytes = FIRST_LINK) -> None:
        self.seq = seq
        self.link = link

    def follow(self, rows: list[tuple[int, bytes, bytes]]) -> tuple[list[Record], BrokenLog | None]:
        """The records up to the first fault, and that fault."""
        records: list[Record] = []
        for seq, body, link in rows:
            if seq != self.seq + 1:
                return records, BrokenLog(self.seq + 1, f"was dropped: the next one stored is {seq}")
            if link_after(self.link, body) != link:
                return records, BrokenLog(seq, "was altered: its hash does not fit the chain")
            try:
                command = read_command(body)
            except (msgspec.DecodeError, UnicodeDecodeError) as error:
                return records, BrokenLog(seq, f"cannot be read: {error}")
            if command.seq != seq or (seq == 1 and type(command) is not Version):
                return records, BrokenLog(seq, "was altered: it does not belong at this place in the log")
            if not isinstance(command, NativeCommand) and type(command) is Version and command.version > VERSION:
                raise CorroError(
                    f"record {seq} starts version {command.version}, and this corro reads up to {VERSION}; upgrade it"
                )
            self.seq, self.link = seq, link
            records.append(Record(command, body, link))
        return records, None


def records_after(link: bytes, bodies: list[Any]) -> list[Record]:
    """Raises ValueError or RecursionError if one cannot be read."""
    records = []
    for raw in bodies:
        body = bytes(raw)
        link = link_after(link, body)
        records.append(Record(read_command(body), body, link))
    return records


def bodies_of(records: list[Record]) -> bytes:
    return b",".join([record.body for record in records])


def rare_commands(records: list[Record]) -> list[Command]:
    return [record.command for record in records if not isinstance(record.command, NativeCommand)]


def chain_over(link: bytes, commands: bytes) -> tuple[int, bytes]:
    """How many commands a list has, and their last link. It parts them unread, so only a link that fits is right."""
    count, start = 0, 1
    while start < len(commands) - 1:
        end: int = _end_of_command(commands, start)
        count, start, link = count + 1, end + 1, link_after(link, commands[start:end])
    return count, link


def _end_of_command(commands: bytes, place: i64) -> i64:
    """It looks for a brace in a whole word at once, in a tenth of the time that `bytes.find` takes."""
    ones: i64 = ONES
    size: i64 = len(commands)
    while place + 2 * WORD_BYTES <= size:
        word = (read_i64_le(commands, place + 1) & WORD) ^ (ones * OPEN)
        if (word - ones) & ~word & (ones << 7) != 0:
            for comma in range(place, place + WORD_BYTES):
                if read_i64_le(commands, comma) & WORD == NEXT_COMMAND:
                    return comma
        place += WORD_BYTES
    return size - 1


def out_of_place(commands: list[Command], after: int) -> list[tuple[int, Command]]:
    """Those that need a closer look, each with its place: any `version`, and any with the wrong number."""
    found = []
    for command in commands:
        after += 1
        if command.seq != after or after == 1 or (not isinstance(command, NativeCommand) and type(command) is Version):
            found.append((after, command))
    return found
