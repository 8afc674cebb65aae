"""A FIX session: the two counts that outlive its connections, and the messages that it sends."""

from collections import deque
from collections.abc import Callable, Sequence
from typing import Final

from librt.strings import BytesWriter

from corro_fix.codec import Message, encode, frame, render, write_number, write_text
from corro_fix.transcript import Sent, Transcript
from corro_fix.values import write_timestamp

MILLISECOND: Final = 1_000_000
SECRET: Final = frozenset([96, 554, 925, 1402, 1404])
RESENT_AT_ONCE: Final = 256
RESEND_WEIGHT: Final = 16 * 1024

Archive = Callable[[int, int, int], Sequence[Sent]]
"""Gives the stored messages from a first to a last number, in order, up to a count."""


class Session:
    """Its owner stores `unsaved` and the counts, and releases only what it has stored or can make again."""

    def __init__(self, begin_string: str, own_id: str, peer_id: str, peer_sub_id: str | None, archive: Archive) -> None:
        self.begin_string = begin_string
        self.own_id = own_id
        self.peer_id = peer_id
        self.address = render([(49, own_id), (56, peer_id), (57, peer_sub_id)])
        self.archive = archive
        self.next_in = 1
        self.next_out = 1
        self.unsaved = Transcript()
        self.journal = Transcript()  # what has come and gone, in order
        self.millisecond, self.sending_time = -1, ""

    def note(self, message: Message, body: bytes) -> None:
        """Takes a message that has come, less its passwords."""
        if not body or message.type in ("A", "BE") or message.has(554):
            body = render(
                [(tag, "***" if tag in SECRET else message.values[at]) for at, tag in enumerate(message.tags)]
            )
        self.journal.add(body)

    def number(self, type: str, fields: bytes, now: int, keep: bool) -> bytes:
        """Frames the next message. One that is not kept is resent as a gap fill."""
        body = self._body(type, self.next_out, now, fields)
        if keep:
            self.unsaved.add(body, self.next_out)
        if keep or type in ("0", "1", "2", "3", "4", "5", "A"):
            self.journal.add(body)
        self.next_out += 1
        return frame(self.begin_string, body)

    def repeat(self, body: bytes, now: int) -> bytes:
        header = encode(f"\x0143=Y\x0152={write_timestamp(now)}\x01122=")
        return frame(self.begin_string, body.replace(b"\x0152=", header, 1))

    def gap_fill(self, number: int, following: int, now: int) -> bytes:
        return self.repeat(self._body("4", number, now, render([(123, "Y"), (36, following)])), now)

    def _body(self, type: str, number: int, now: int, fields: bytes) -> bytes:
        out = BytesWriter()
        write_text(out, 35, type)
        write_number(out, 34, number)
        out.write(self.address)
        if now // MILLISECOND != self.millisecond:
            self.millisecond, self.sending_time = now // MILLISECOND, write_timestamp(now)
        write_text(out, 52, self.sending_time)
        out.write(fields)
        return out.getvalue()


class Resend:
    """The answer to a ResendRequest, read from the archive only as fast as the peer takes it."""

    def __init__(self, session: Session, first: int, last: int) -> None:
        self.session = session
        self.next = first
        self.last = last

    def __len__(self) -> int:
        """What it counts for in an outbox, in bytes."""
        return RESEND_WEIGHT

    def take(self, now: int) -> list[bytes]:
        session, frames = self.session, []
        stored = session.archive(self.next, self.last, RESENT_AT_ONCE)
        for number, body in stored:
            if number > self.next:
                frames.append(session.gap_fill(self.next, number, now))
            frames.append(session.repeat(body, now))
            self.next = number + 1
        if len(stored) < RESENT_AT_ONCE and self.next <= self.last:
            frames.append(session.gap_fill(self.next, self.last + 1, now))
            self.next = self.last + 1
        return frames


class Outbox:
    """What a connection has to write, in order. `count` items have been put in, and `released` of them may go."""

    def __init__(self) -> None:
        self.items: deque[bytes | Resend] = deque()
        self.count = 0
        self.released = 0
        self.size = 0

    def __len__(self) -> int:
        return len(self.items)

    @property
    def is_ready(self) -> bool:
        return self.count - len(self.items) < self.released

    @property
    def is_held(self) -> bool:
        return self.released < self.count

    def clear(self) -> None:
        self.items.clear()
        self.size = 0

    def drop_resends(self) -> None:
        """Each keeps its place, with nothing to write."""
        self.items = deque([b"" if isinstance(item, Resend) else item for item in self.items])
        self.size = sum([len(item) for item in self.items])

    def put(self, item: bytes | Resend) -> None:
        self.items.append(item)
        self.count += 1
        self.size += len(item)

    def take(self, now: int) -> bytes:
        """Some of the released bytes; none when all have been taken."""
        items, frames = self.items, list[bytes]()
        while self.is_ready and len(frames) < RESENT_AT_ONCE:
            item = items[0]
            if isinstance(item, Resend):
                frames += item.take(now)
                if item.next <= item.last:
                    break
            else:
                frames.append(item)
            self.size -= len(items.popleft())
        return b"".join(frames)
