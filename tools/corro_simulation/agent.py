"""What a simulated trader is told, and what it can do."""

import datetime as dt
from random import Random
from typing import Any, Protocol

from corro_messages.api import Fill
from corro_messages.errors import CorroError
from corro_messages.public import Event


def nanoseconds(duration: Any) -> int | None:
    """Of a duration from Python, numpy or pandas. None for anything else."""
    if isinstance(duration, dt.timedelta):
        return duration // dt.timedelta(microseconds=1) * 1000 + getattr(duration, "nanoseconds", 0)
    if getattr(getattr(duration, "dtype", None), "kind", "") == "m" and duration == duration:
        return int(duration.astype("timedelta64[ns]").astype("int64"))
    return None


class Link(Protocol):
    def moment(self) -> dt.datetime: ...

    def send(self, agent: "Agent", do: str, fields: dict[str, Any]) -> None: ...

    def wake(self, agent: "Agent", after_ns: int) -> None: ...


class Agent:
    """Trades as `member`. Override the `on_` methods that you need, and draw only from `self.random`.

    What it sends reaches the venue after its `latency`, and what the venue tells it takes as long.
    """

    random: Random
    _link: Link | None = None

    def __init__(self, member: str, latency: dt.timedelta = dt.timedelta()) -> None:
        self.member = member
        self.latency = latency

    def on_start(self) -> None:
        """Once, before anything else."""

    def on_wake(self) -> None:
        """When a time that it asked for with `wake` has come."""

    def on_feed(self, event: Event) -> None:
        """Each event of the public feed. It starts with each instrument's `Phase`, and its `Depth` as it stands."""

    def on_fill(self, fill: Fill) -> None:
        """Its side of a trade."""

    def on_report(self, event: Event) -> None:
        """`Accepted`, `Rejected`, `Modified` or `Cancelled`, for its own orders."""

    @property
    def now(self) -> dt.datetime:
        return self._running().moment()

    def send(self, do: str, /, **fields: object) -> None:
        """A command, as for `Venue.send`, less its `member` and its time."""
        self._running().send(self, do, fields)

    def wake(self, after: dt.timedelta) -> None:
        if (after_ns := nanoseconds(after)) is None or after_ns <= 0:
            raise CorroError(f"an agent wakes after a duration above 0, not {after!r}")
        self._running().wake(self, after_ns)

    def _running(self) -> Link:
        if self._link is None:
            raise CorroError("an agent acts only while a simulation runs; start from `on_start`")
        return self._link
