"""Where reports get their log. Every command that reads one opens it here."""

from collections.abc import Iterator
from typing import Protocol

from corro_messages.clock import Zone
from corro_messages.commands import Record, Version
from corro_messages.events import Event
from corro_messages.stored import encode
from corro_messages.writing import command_text


class StoredLog(Protocol):
    """A log as it stood when it was opened."""

    def records(self, after: int = ..., link: bytes = ..., size: int = ...) -> Iterator[list[Record]]:
        """Batches of the records after this one, checked against the chain. Raises BrokenLog at a fault."""

    def events(self, first: int, last: int) -> list[tuple[int, bytes]]:
        """The stored events of these records: (seq, one event a line)."""

    def other_events(self, first: int, last: int, events: list[Event]) -> list[tuple[int, bytes]] | None:
        """The same, or None if they are just these events."""

    def head(self) -> tuple[int, bytes]:
        """The last record's number and link."""

    def link_at(self, seq: int) -> bytes | None: ...

    def bookmark(self, seq: int) -> bytes:
        """A short cut to the records after this one, which must be those of the batch at hand."""

    def seek(self, bookmark: bytes) -> None:
        """Lets `records` take that short cut."""


def zone_of(log: StoredLog) -> Zone:
    version = next((records[0].command for records in log.records(size=1)), None)
    return Zone(version.time_zone if isinstance(version, Version) else "UTC")


def export(log: StoredLog) -> Iterator[bytes]:
    """The log as a scenario."""
    zone = zone_of(log)
    for records in log.records():
        yield b"".join([encode(command_text(record.command, zone)) + b"\n" for record in records])
