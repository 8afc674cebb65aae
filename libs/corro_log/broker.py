"""What the services need of Kafka. The simulator gives the same in memory."""

from typing import NamedTuple, Protocol
from zlib import crc32

from corro_messages.errors import CorroError

Headers = list[tuple[str, bytes]]
"""They travel beside a record, outside the hash chain."""

SET_ASIDE = b"set aside"
"""Stands for a record that the operator has told every reader to pass over."""


class Message(NamedTuple):
    topic: str
    offset: int
    value: bytes
    headers: Headers | None = None


class Mark(NamedTuple):
    """The next offset to read, and the CRC-32 of the record before it, which tells this topic from any other."""

    offset: int = 0
    checksum: int = 0

    @classmethod
    def after(cls, message: Message) -> "Mark":
        return cls(message.offset + 1, crc32(message.value))


class Stuck(CorroError):
    """Going on would skip something, and starting again would not help."""


class BadRecord(Stuck):
    """`seq` is the first command that the reader cannot vouch for."""

    def __init__(self, message: Message, seq: int, cause: str) -> None:
        self.seq, self.place, self.cause = seq, f"{message.topic}:{message.offset}", cause
        super().__init__(f"stopped before command {seq}, at {self.place}, which {cause}")


class Cut(Stuck):
    """A topic no longer has what was read from it."""

    def __init__(self, topic: str, end: int, offset: int) -> None:
        super().__init__(f"{topic} ends at offset {end}, and was read up to {offset}: it was cut or made anew")
        self.topic = topic


class Undelivered(CorroError):
    """A record may not have been stored, so nothing may be sent after it. Starting again recovers."""


class Renewed(Undelivered):
    """A record was on its way under credentials that have been replaced."""


class Broker(Protocol):
    """Topics have one partition each, and go by their names without the venue's prefix."""

    def follow(self, topic: str, offset: int | None) -> None:
        """Reads the topic from this offset on, or with None no longer."""

    def poll(self, seconds: float) -> list[Message]:
        """The records at hand. It waits only while there is none."""

    def send(self, topic: str, value: bytes, headers: Headers | None = None) -> None:
        """Never waits. A topic gets a sender's records in order, and with none missing between them."""

    def flush(self, seconds: float) -> bool:
        """Whether all that was sent is stored. Like `poll`, it can raise Undelivered."""

    def unstored_bytes(self) -> int: ...

    def stored(self, topic: str) -> tuple[int, int]:
        """How many of this sender's records the topic has stored, and the offset after the last."""

    def end(self, topic: str) -> int: ...

    def bounds(self, topic: str) -> tuple[int, int]:
        """The offset of the first record that it still has, and `end`."""

    def fetch(self, topic: str, offset: int) -> bytes | None: ...


def holds(broker: Broker, topic: str, mark: Mark) -> bool:
    """Whether the mark was made in this very topic."""
    if not mark.offset:
        return True
    value = broker.fetch(topic, mark.offset - 1)
    return value is not None and crc32(value) == mark.checksum
