"""Readers of the log and of the stages' topics. They drop what they have seen, and never pass a gap."""

import re
from bisect import bisect_right
from collections import deque
from collections.abc import Callable, Iterator
from functools import partial
from operator import attrgetter
from typing import Generic, TypeVar

from msgspec import Struct

from corro_log.broker import SET_ASIDE, Mark, Message, Stuck
from corro_log.codec import chain_over, out_of_place, records_after
from corro_log.wire import Batch, Claim, Entry, Links, Reader, Release, Unreadable, read_batch, split_off
from corro_messages.commands import FIRST_LINK, VERSION, Command, Record, Version
from corro_messages.events import Event
from corro_messages.feed import Update
from corro_messages.stored import read_slices

T = TypeVar("T")

SLICE = 256
"""A service works through so many messages at a time. They then stay in the processor's cache, which saves a third."""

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

    def take(self, message: Message) -> list[Record] | None:
        """An entry's commands, checked against the chain; None for any other record."""
        entry = self._next_entry(message, message.value)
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
        head, listed = split_off(message.value, b"commands")
        if (entry := self._next_entry(message, head)) is None:
            return
        text, after = bytes(listed or b""), self.seq
        count, link = chain_over(self.link, text)
        if listed is None or (after + count, link.hex()) != (entry.upto, entry.link):
            yield [record.command for record in self.take(message) or ()]  # which finds what is wrong, if anything is
            return
        slices = read_slices(text, "command", SLICE)
        while each := _decoded(message, after, partial(next, slices, None)):
            _check_places(message, each.messages, after)
            after += len(each.messages)
            if after > entry.upto or (each.is_last and after < entry.upto):
                raise BadRecord(message, self.seq + 1, "was altered: its numbers do not fit the log")
            if each.is_last:
                self._pass(message, entry)
            yield each.messages

    def skim(self, message: Message) -> bool:
        """Takes an entry's commands on trust. Says whether the record was the next entry."""
        entry = self._next_entry(message, split_off(message.value, b"commands")[0])
        if entry is not None:
            self._pass(message, entry)
        return entry is not None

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
            is_whole = len(value) == len(message.value)
            if record.after != self.seq or (is_whole and record.upto != self.seq + len(record.commands)):
                raise BadRecord(message, self.seq + 1, "was altered: its numbers do not fit the log")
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


class Piece(Struct, Generic[T]):
    upto: int
    source: int
    messages: list[T]
    text: memoryview | None
    last: Message | Mark


class Inflow(Generic[T]):
    """One stage's messages, each once and in order, however many instances of the stage wrote them.

    `done` is the last command whose messages have all come. `mark` and `source` go only as far as `pop` has.
    With `only`, records in which that pattern is not found may be passed over without being decoded.
    After a `gap` it passes over all that does not join on, until the stage has written what is missing.
    """

    def __init__(self, family: str, seq_of: Callable[[T], int], done: int, mark: Mark) -> None:
        self.only: re.Pattern[bytes] | None = None
        self._family = family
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
        for _ in self.take_slices(message):
            pass

    def take_slices(self, message: Message) -> Iterator[None]:
        """Pauses after each slice of a large record but the last, for a caller that will `pop` it meanwhile."""
        if message.value is not SET_ASIDE:
            try:
                batch = read_batch(message.value)
                if self._joins_on(message, batch):
                    yield from self._read(batch)
            except (ValueError, RecursionError) as error:
                raise BadRecord(message, self.done + 1, f"cannot be read: {error}") from None
        self.offset = message.offset + 1
        if not self._held:
            (self._pieces[-1] if self._pieces else self).last = message

    def _joins_on(self, message: Message, batch: Batch) -> bool:
        if batch.after > self.done or (batch.after == self.done and batch.skip > len(self._held)):
            cause = f"follows a gap: it starts within command {batch.after + 1}"
            self.gap = self.gap or BadRecord(message, self.done + 1, cause)
            return False
        if self.done in self.links and batch.links.get(self.done, self.links[self.done]) != self.links[self.done]:
            raise BadRecord(message, self.done + 1, "was made from another log than the records before it")
        return batch.after == self.done or batch.upto > self.done

    def _read(self, batch: Batch) -> Iterator[None]:
        if batch.is_part and batch.after == self.done:
            part = next(read_slices(batch.messages, self._family, 0)).messages
            self._held[batch.skip : batch.skip + len(part)] = part
            if batch.upto > self.done:
                self._add(batch, batch.upto, self._held, None)
        elif self.only is None or batch.is_part or self.only.search(batch.messages):
            yield from self._read_slices(batch, self.done)
        else:
            self._add(batch, batch.upto, [], None)

    def _read_slices(self, batch: Batch, known: int) -> Iterator[None]:
        for each in read_slices(batch.messages, self._family, SLICE):
            messages, text = each.messages, each.text
            upto = batch.upto if each.is_last else self._seq_of(messages[-1])
            if batch.after < upto <= known:
                continue
            if batch.after < known == self.done:
                messages, text = messages[bisect_right(messages, known, key=self._seq_of) :], None
            if not (each.is_last or self.done < upto < batch.upto):
                raise Unreadable("its messages are out of order")
            self._add(batch, upto, messages, text)
            if not each.is_last:
                yield

    def _add(self, batch: Batch, upto: int, messages: list[T], text: memoryview | None) -> None:
        self._pieces.append(Piece(upto, batch.source if upto == batch.upto else 0, messages, text, self.last))
        self.done, self._held, self.waiting = upto, [], self.waiting + len(messages) + 1
        self.due, self.gap = batch.due, None
        self.links |= batch.links

    def text(self) -> bytes | None:
        """All that it has not yet given, as it was written, if it has that."""
        texts = [piece.text for piece in self._pieces if piece.text is not None]
        return b"[%b]" % b",".join(filter(None, texts)) if len(texts) == len(self._pieces) else None

    def pop(self, upto: int) -> list[T]:
        """The messages of the commands up to this one that it has not yet given."""
        messages: list[T] = []
        while self._pieces and self._pieces[0].upto <= upto:
            piece = self._pieces.popleft()
            messages += piece.messages
            piece.messages.clear()  # its reader may still hold the list
            self.last, self.source, self.waiting = piece.last, max(self.source, piece.source), self.waiting - 1
        if self._pieces:
            rest = self._pieces[0].messages
            cut = bisect_right(rest, upto, key=self._seq_of)
            messages += rest[:cut]
            del rest[:cut]
            self._pieces[0].text = None
        self.waiting -= len(messages)
        self.links = {seq: link for seq, link in self.links.items() if seq >= upto}
        return messages


def event_inflow(done: int = 0, mark: Mark | None = None) -> Inflow[Event]:
    return Inflow("event", SEQ, done, mark or Mark())


def update_inflow(done: int = 0, mark: Mark | None = None) -> Inflow[Update]:
    return Inflow("update", UPDATE_SEQ, done, mark or Mark())
