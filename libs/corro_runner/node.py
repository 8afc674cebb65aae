"""A node is a stage with the bookkeeping of its topics. It has no I/O: a runner feeds it and sends what it gives."""

from typing import NamedTuple, Protocol

from msgspec import Raw, Struct

from corro_log.broker import Broker, Mark, Message


class Outgoing(NamedTuple):
    topic: str
    value: bytes


class State(Struct):
    """A node after command `seq`. `marks` are its places in the topics that this state came from."""

    seq: int
    marks: dict[str, Mark]
    parts: dict[str, Raw]


class StartAgain(Exception):
    """The node is ahead of what the log holds, so a new one must recover in its place."""


class Unfit(Exception):
    """A snapshot is ahead of what the node's own topic holds."""


class Node(Protocol):
    name: str
    upstream: list[str]
    """The topics whose headers travel on."""

    outputs: list[str]

    def restore(self, state: State) -> None: ...

    def open(self, broker: Broker) -> None:
        """Looks at how far its topics go, once, after any `restore`. Raises Unfit."""

    def wanted(self) -> dict[str, int]:
        """The topics to read now, and the next offset in each."""

    def take(self, message: Message) -> None: ...

    def step(self, seconds: float) -> list[Outgoing]:
        """Works through what it has taken. `seconds` is a monotonic clock."""

    def state(self) -> State | None:
        """None while it waits for its own records. It then takes on no more work until it is asked again."""

    def position(self) -> int:
        """The last command that it has dealt with."""

    def leave(self) -> list[Outgoing]:
        """Its last words."""

    def trouble(self) -> str | None:
        """What holds it up, if anything does."""
