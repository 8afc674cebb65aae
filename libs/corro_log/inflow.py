"""Reads a stage's topic. It drops what it has seen, and never passes a gap."""

import re
from bisect import bisect_right
from collections import deque
from collections.abc import Callable, Iterator
from operator import attrgetter
from typing import Generic, TypeVar

from msgspec import Struct

from corro_log import wire
from corro_log.broker import SET_ASIDE, BadRecord, Mark, Message
from corro_log.wire import Batch, Links, Unreadable, read_batch
from corro_messages.events import Event
from corro_messages.feed import Update
from corro_messages.stored import read_slices

T = TypeVar("T")

SEQ = attrgetter("seq")
UPDATE_SEQ = attrgetter("event.seq")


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
        for each in read_slices(batch.messages, self._family, wire.SLICE):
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
