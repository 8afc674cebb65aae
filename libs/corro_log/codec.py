"""Messages as the log stores them: JSON, with prices in millionths and times in UTC nanoseconds."""

from functools import cache
from hashlib import sha256
from typing import Final

import msgspec

from corro_messages.commands import FIRST_LINK, VERSION, AnyCommand, Command, Record, Version
from corro_messages.errors import BrokenLog, CorroError
from corro_messages.events import Event

encode: Final = msgspec.json.Encoder().encode


@cache
def command_decoder() -> "msgspec.json.Decoder[Command]":
    return msgspec.json.Decoder(AnyCommand)


def event_rows(events: list[Event]) -> list[tuple[int, bytes]]:
    """Each command's events, one a line."""
    grouped: dict[int, list[bytes]] = {}
    for event in events:
        grouped.setdefault(event.seq, []).append(encode(event))
    return [(seq, b"\n".join(lines)) for seq, lines in grouped.items()]


class Chain:
    """Checks stored records against the hash chain, in order."""

    def __init__(self, seq: int = 0, link: bytes = FIRST_LINK) -> None:
        self.seq = seq
        self.link = link

    def follow(self, rows: list[tuple[int, bytes, bytes]]) -> tuple[list[Record], BrokenLog | None]:
        """The records up to the first fault, and that fault."""
        records: list[Record] = []
        decode = command_decoder().decode
        for seq, body, link in rows:
            if seq != self.seq + 1:
                return records, BrokenLog(self.seq + 1, f"was dropped: the next one stored is {seq}")
            if sha256(self.link + body).digest() != link:
                return records, BrokenLog(seq, "was altered: its hash does not fit the chain")
            try:
                command = decode(body)
            except (msgspec.DecodeError, UnicodeDecodeError) as error:
                return records, BrokenLog(seq, f"cannot be read: {error}")
            if command.seq != seq or (seq == 1 and type(command) is not Version):
                return records, BrokenLog(seq, "was altered: it does not belong at this place in the log")
            if type(command) is Version and command.version > VERSION:
                raise CorroError(
                    f"record {seq} starts version {command.version}, and this corro reads up to {VERSION}; upgrade it"
                )
            self.seq, self.link = seq, link
            records.append(Record(command, body, link))
        return records, None
