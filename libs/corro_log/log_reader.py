"""Reads the log's topic. It drops what it has seen, and never passes a gap."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import TypeVar

from msgspec import Struct

from corro_log import wire
from corro_log.broker import SET_ASIDE, BadRecord, Mark, Message, Stuck
from corro_log.codec import chain_over, out_of_place, records_after
from corro_log.wire import Claim, Entry, Reader, Release, Unreadable, split_off
from corro_messages.commands import FIRST_LINK, VERSION, Command, Record, Version
from corro_messages.stored import read_slices

T = TypeVar("T")

LOG_RECORD: Reader[Claim | Release | Entry] = Reader(Claim | Release | Entry)
MISNUMBERED = "was altered: its numbers do not fit the log"


class NewerVersion(Stuck):
    pass


class LogReader(Struct):
    """Follows the claims, and takes only the entries of the sequencer that holds the log. It is its own snapshot."""

    mark: Mark = Mark()
    epoch: int = -1
    holder: str = ""
    seq: int = 0
    link: bytes = FIRST_LINK
    source: int = 0
    cursor: int = 0
    judge: str = ""

    def take(self, message: Message) -> list[Record] | None:
        """An entry's commands, checked against the chain; None for any other record."""
        entry = self._whole_entry(message)
        if entry is None:
            return None
        records = _decoded(message, self.seq, partial(records_after, self.link, entry.commands))
        _check_places(message, [record.command for record in records], self.seq)
        if (records[-1].link if records else self.link).hex() != entry.link:
            raise BadRecord(message, self.seq + 1, "was altered: its hash does not fit the chain")
        self._pass(message, entry)
        return records

    def slices(self, message: Message) -> Iterator[list[Command]]:
        """The same commands, a slice at a time. It has passed the entry when it gives the last."""
        head, listed = split_off(message.value, "commands")
        if (entry := self._next_entry(message, head)) is None:
            return
        text, after = bytes(listed or b""), self.seq
        count, link = chain_over(self.link, text)
        if listed is None or (after + count, link.hex()) != (entry.upto, entry.link):
            yield [record.command for record in self.take(message) or ()]  # which finds what is wrong, if anything is
            return
        slices = read_slices(text, "command", wire.SLICE)
        while each := _decoded(message, after, partial(next, slices, None)):
            _check_places(message, each.messages, after)
            after += len(each.messages)
            if after > entry.upto or (each.is_last and after < entry.upto):
                raise BadRecord(message, self.seq + 1, MISNUMBERED)
            if each.is_last:
                self._pass(message, entry)
            yield each.messages

    def skim(self, message: Message) -> bool:
        """Takes an entry's commands on trust. Says whether the record was the next entry."""
        entry = self._whole_entry(message)
        if entry is not None:
            self._pass(message, entry)
        return entry is not None

    def confirm(self, message: Message) -> bool:
        """Likewise for the sequencer that wrote them, which need not even count them."""
        entry = self._next_entry(message, split_off(message.value, "commands")[0])
        if entry is not None:
            self._pass(message, entry)
        return entry is not None

    def _whole_entry(self, message: Message) -> Entry | None:
        entry = self._next_entry(message, message.value)
        if entry is not None and entry.upto != self.seq + len(entry.commands):
            raise BadRecord(message, self.seq + 1, MISNUMBERED)
        return entry

    def _next_entry(self, message: Message, value: bytes) -> Entry | None:
        """Any other record is dealt with here."""
        try:
            record = None if message.value is SET_ASIDE else LOG_RECORD.record(value)
        except Unreadable as error:
            raise BadRecord(message, self.seq + 1, f"cannot be read: {error}") from None
        if isinstance(record, Claim):
            self.epoch, self.holder = message.offset, record.by
        elif record is None or record.epoch < self.epoch:
            pass
        elif record.epoch > self.epoch:
            raise BadRecord(message, self.seq + 1, f"is of epoch {record.epoch}, whose claim is missing")
        elif isinstance(record, Release):
            self.holder = ""
        elif record.after > self.seq:
            raise BadRecord(message, self.seq + 1, f"follows a gap: it starts at command {record.after + 1}")
        elif record.after == self.seq or record.upto > self.seq:
            if record.after != self.seq:
                raise BadRecord(message, self.seq + 1, MISNUMBERED)
            return record
        self.mark = Mark.after(message)
        return None

    def _pass(self, message: Message, entry: Entry) -> None:
        self.link = _decoded(message, self.seq, partial(bytes.fromhex, entry.link))
        self.seq, self.mark = entry.upto, Mark.after(message)
        self.source, self.cursor, self.judge = max(self.source, entry.source), entry.cursor, entry.judge


def _decoded(message: Message, after: int, decode: Callable[[], T]) -> T:
    try:
        return decode()
    except (ValueError, RecursionError) as error:
        raise BadRecord(message, after + 1, f"cannot be read: {error}") from None


def _check_places(message: Message, commands: list[Command], after: int) -> None:
    for seq, command in out_of_place(commands, after):
        if type(command) is Version and command.version > VERSION:
            text = f"command {seq} starts version {command.version}, and this corro reads up to {VERSION}"
            raise NewerVersion(f"{text}; upgrade it")
        if command.seq != seq or (seq == 1 and type(command) is not Version):
            raise BadRecord(message, seq, "was altered: a command does not belong at its place")
