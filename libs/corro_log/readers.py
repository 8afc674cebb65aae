"""Readers of the log and of the stages' topics. They drop what they have seen, and never pass a gap."""

import re
from bisect import bisect_right
from collections import deque
from collections.abc import Callable
from operator import attrgetter
from typing import Generic, TypeVar

from msgspec import Struct

from corro_log.broker import SET_ASIDE, Mark, Message, Stuck
from corro_log.codec import out_of_place, records_after
from corro_log.wire import Batch, Claim, Entry, Links, Reader, Release, Unreadable, read_batch
from corro_messages.commands import FIRST_LINK, VERSION, Record, Version
from corro_messages.events import Event
from corro_messages.feed import Update
from corro_messages.stored import read_events, read_updates

T = TypeVar("T")

SEQ = attrgetter("seq")
UPDATE_SEQ = attrgetter("event.seq")
LOG_RECORD: Reader[Claim | Release | Entry] = Reader(Claim | Release | Entry)


class BadRecord(Stuck):
    """`seq` is the first command that the reader cannot vouch for."""

    def __init__(self, message: Message, seq: int, cause: str) -> None:
        self.seq, self.place, self.cause = seq, f"{message.topic}:{message.offset}", cause
        super().__init__(f"stopped before command {seq}, at {self.place}, which {cause}")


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

    def take(self, message: Message, decode: bool = True) -> list[Record] | None:
        """An entry's commands, checked against the chain; None for any other record."""
        records = None
        try:
            record = None if message.value is SET_ASIDE else LOG_RECORD.record(message.value)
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
            records = self._follow(message, record, decode)
        self.mark = Mark.after(message)
        return records

    def _follow(self, message: Message, entry: Entry, decode: bool) -> list[Record]:
        if entry.after != self.seq or entry.upto != self.seq + len(entry.commands):
            raise BadRecord(message, self.seq + 1, "was altered: its numbers do not fit the log")
        try:
            link = bytes.fromhex(entry.link)
            records = self._records(message, entry, link) if decode else []
        except (ValueError, RecursionError) as error:
            raise BadRecord(message, self.seq + 1, f"cannot be read: {error}") from None
        self.seq, self.link = entry.upto, link
        self.source, self.cursor, self.judge = max(self.source, entry.source), entry.cursor, entry.judge
        return records

    def _records(self, message: Message, entry: Entry, last_link: bytes) -> list[Record]:
        records = records_after(self.link, entry.commands)
        for seq, command in out_of_place(records, self.seq):
            if type(command) is Version and command.version > VERSION:
                text = f"command {seq} starts version {command.version}, and this corro reads up to {VERSION}"
                raise NewerVersion(f"{text}; upgrade it")
            if command.seq != seq or (seq == 1 and type(command) is not Version):
                raise BadRecord(message, seq, "was altered: a command does not belong at its place")
        if (records[-1].link if records else self.link) != last_link:
            raise BadRecord(message, self.seq + 1, "was altered: its hash does not fit the chain")
        return records


class Piece(Struct, Generic[T]):
    upto: int
    source: int
    messages: list[T]
    last: Message | Mark


class Inflow(Generic[T]):
    """One stage's messages, each once and in order, however many instances of the stage wrote them.

    `done` is the last command whose messages have all come. `mark` and `source` go only as far as `pop` has.
    With `only`, records in which that pattern is not found may be passed over without being decoded.
    After a `gap` it passes over all that does not join on, until the stage has written what is missing.
    """

    def __init__(self, decode: Reader[list[T]], seq_of: Callable[[T], int], done: int, mark: Mark) -> None:
        self.only: re.Pattern[bytes] | None = None
        self._decode = decode
        self._seq_of = seq_of
        self._pieces: deque[Piece[T]] = deque()
        self._held: list[T] = []  # of the next command, whose other parts are still to come
        self.done = done
        self.last: Message | Mark = mark  # few records' checksums are ever asked for
        self.offset = mark.offset
        self.source = 0
        self.waiting = 0
        self.due = 0
        self.links: Links = {}  # from the last that `pop` has reached
        self.gap: BadRecord | None = None

    @property
    def mark(self) -> Mark:
        if isinstance(self.last, Message):
            self.last = Mark.after(self.last)
        return self.last

    def take(self, message: Message) -> None:
        if message.value is not SET_ASIDE:
            try:
                self._take(message, read_batch(message.value))
            except Unreadable as error:
                raise BadRecord(message, self.done + 1, f"cannot be read: {error}") from None
        self.offset = message.offset + 1
        if not self._held:
            (self._pieces[-1] if self._pieces else self).last = message

    def _take(self, message: Message, batch: Batch) -> None:
        if batch.after > self.done or (batch.after == self.done and batch.skip > len(self._held)):
            cause = f"follows a gap: it starts within command {batch.after + 1}"
            self.gap = self.gap or BadRecord(message, self.done + 1, cause)
            return
        if self.done in self.links and batch.links.get(self.done, self.links[self.done]) != self.links[self.done]:
            raise BadRecord(message, self.done + 1, "was made from another log than the records before it")
        if batch.after < self.done and batch.upto <= self.done:
            return
        is_part = batch.skip or batch.upto == batch.after
        is_wanted = self.only is None or is_part or self.only.search(batch.messages)
        messages = self._decode(batch.messages) if is_wanted else []
        if batch.after < self.done:
            messages = messages[bisect_right(messages, self.done, key=self._seq_of) :]
        elif is_part:
            self._held[batch.skip : batch.skip + len(messages)] = messages
            messages = self._held
        if batch.upto > self.done:
            self._pieces.append(Piece(batch.upto, batch.source, messages, self.last))
            self.done, self._held, self.waiting = batch.upto, [], self.waiting + len(messages) + 1
            self.due, self.gap = batch.due, None
            self.links |= batch.links

    def pop(self, upto: int) -> list[T]:
        """The messages of the commands up to this one that it has not yet given."""
        messages: list[T] = []
        while self._pieces and self._pieces[0].upto <= upto:
            piece = self._pieces.popleft()
            messages += piece.messages
            self.last, self.source, self.waiting = piece.last, max(self.source, piece.source), self.waiting - 1
        if self._pieces:
            rest = self._pieces[0].messages
            cut = bisect_right(rest, upto, key=self._seq_of)
            messages += rest[:cut]
            del rest[:cut]
        self.waiting -= len(messages)
        self.links = {seq: link for seq, link in self.links.items() if seq >= upto}
        return messages


def event_inflow(done: int = 0, mark: Mark | None = None) -> Inflow[Event]:
    return Inflow(Reader.of(read_events), SEQ, done, mark or Mark())


def update_inflow(done: int = 0, mark: Mark | None = None) -> Inflow[Update]:
    return Inflow(Reader.of(read_updates), UPDATE_SEQ, done, mark or Mark())
