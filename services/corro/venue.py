"""The Python API: a venue in memory."""

import datetime as dt
from collections.abc import Sequence
from decimal import Decimal
from pathlib import Path

from corro_gateway.script import Script
from corro_messages.errors import CorroError
from corro_messages.public import Book, Event, Rejected
from corro_messages.writing import EventWriter
from corro_replay.pipeline import Pipeline
from corro_replay.settings import Settings


class Venue:
    """A whole venue in memory, on a clock that only `advance` moves.

    `at` is its first time: local unless it has an offset. `seed` makes the auctions' random ends repeatable, and
    `random_end` fixes them, in seconds. `rulebooks` are files of your own, or circulars by name.
    """

    def __init__(
        self,
        at: dt.datetime | str,
        *,
        seed: int | None = None,
        random_end: int | Decimal | str | None = None,
        rulebooks: Sequence[str | Path] = (),
    ) -> None:
        scheduler = Settings(rulebooks, seed, random_end).scheduler()
        self._zone = scheduler.zone
        self._pipeline = Pipeline(scheduler)
        self._script = Script("", self._zone, 0)
        self._writer = EventWriter(self._zone, typed=True)
        self.advance(at)

    @property
    def now(self) -> dt.datetime:
        return self._zone.moment(self._script.now)

    def send(self, do: str, /, **fields: object) -> list[Event]:
        """Sends a command with a scenario's fields, now or `at` a later time, and returns the events so far.

        A refusal is a `Rejected` event. Fields that make no valid command raise `CorroError`, and change nothing.
        Write a report's `from` as `from_`.
        """
        try:
            command = self._script.read_fields(do, fields)
        except (TypeError, ValueError) as error:
            raise CorroError(str(error)) from None
        return self._writer.many(self._pipeline.submit([command]).events)

    def advance(self, to: dt.datetime | str | dt.timedelta) -> list[Event]:
        """Moves the clock to a time, or by a duration, and returns what fell due on the way."""
        if isinstance(to, dt.timedelta):
            to = self._zone.write(self._script.now + to // dt.timedelta(microseconds=1) * 1000)
        return self.send("clock", at=to)

    def book(self, symbol: str) -> Book:
        """The public book, as the market sees it now."""
        answer = [event for event in self.send("show", symbol=symbol) if isinstance(event, Book | Rejected)][-1]
        if isinstance(answer, Rejected):
            raise CorroError(answer.text)
        return answer
