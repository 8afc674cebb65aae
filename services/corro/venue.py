"""The Python API: a venue in memory."""

import datetime as dt
from copy import copy
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, Self, cast

from corro_matching.acts import public_book
from corro_matching.instrument import Instrument
from corro_matching.queues import standing
from corro_messages.errors import CorroError
from corro_messages.events import AuctionEnded
from corro_messages.fields import Side
from corro_messages.public import Book, Event
from corro_messages.writing import EventWriter
from corro_reference.register import unknown_symbol
from corro_replay.memory import MemoryVenue
from corro_replay.settings import Rulebooks, Settings
from corro_simulation.agent import nanoseconds

if TYPE_CHECKING:
    from corro_audit.explain import AuctionStory


class LiveOrder(NamedTuple):
    """An order in the book. `ahead` is the quantity before it in the queue at its own price."""

    symbol: str
    member: str
    id: str
    number: int
    side: Side
    price: Decimal | None
    open: int
    filled: int
    ahead: int


class Venue:
    """A whole venue in memory, on a clock that only `advance` moves.

    `at` is its first time: local unless it has an offset. `seed` makes the auctions' random ends repeatable, and
    `random_end` fixes them, in seconds. `rulebooks` are files of your own, or built-in ones by name.
    """

    def __init__(
        self,
        at: dt.datetime | str,
        *,
        seed: int | None = None,
        random_end: int | Decimal | str | None = None,
        rulebooks: Rulebooks = (),
    ) -> None:
        self.__setstate__(MemoryVenue(Settings(rulebooks, seed, random_end).scheduler()))
        self.advance(at)

    @property
    def now(self) -> dt.datetime:
        return self._zone.moment(self._venue.script.now)

    def send(self, do: str, /, **fields: object) -> list[Event]:
        """Sends a command with a scenario's fields, now or `at` a later time, and returns the events so far.

        A refusal is a `Rejected` event. Fields that make no valid command raise `CorroError`, and change nothing.
        Write a report's `from` as `from_`.
        """
        venue, at = self._venue, fields.get("at")
        try:
            command = venue.script.read_fields(do, fields)
        except (TypeError, ValueError) as error:
            if type(at) is not dt.datetime or not self._is_now(at):
                raise CorroError(str(error)) from None
            return self.send(do, **{name: value for name, value in fields.items() if name not in ("at", "do")})
        return self._writer.many(venue.submit([command]).events)

    def _is_now(self, at: dt.datetime) -> bool:
        """A datetime has no nanoseconds, and the venue's clock may."""
        now = self.now
        return at.replace(tzinfo=None) == now.replace(tzinfo=None) and at.utcoffset() in (None, now.utcoffset())

    def advance(self, to: dt.datetime | str | dt.timedelta) -> list[Event]:
        """Moves the clock to a time, or by a duration, and returns what fell due on the way."""
        if (duration := nanoseconds(to)) is not None:
            to = self._zone.write(self._venue.script.now + duration)
        return self.send("clock", at=to)

    def book(self, symbol: str, depth: int | None = None) -> Book:
        """The public book, as the market sees it now: all of it, or `depth` levels a side."""
        if depth is not None and not (hasattr(depth, "__index__") and depth >= 0):
            raise CorroError(f"`depth` is a number of levels, not {depth!r}")
        levels = -1 if depth is None else min(int(depth), 10**9)
        return cast(Book, self._writer.one(public_book(self._instrument(symbol), levels)))

    def orders(self, symbol: str | None = None, *, member: str | None = None) -> list[LiveOrder]:
        """The orders in the book, hidden ones too, oldest first."""
        instruments = self._instruments().values() if symbol is None else [self._instrument(symbol)]
        found = [
            LiveOrder(
                each.symbol,
                order.member,
                order.id,
                order.number,
                "buy" if order.buy else "sell",
                self._writer.number(order.price) if order.price else None,
                order.total_open(),
                order.filled,
                ahead,
            )
            for each in instruments
            for order, ahead in standing(each, None if member is None else str(member))
        ]
        return sorted(found, key=lambda order: order.number)

    def _instruments(self) -> dict[str, Instrument]:
        return self._pipeline.replay.matching.instruments

    def _instrument(self, symbol: str) -> Instrument:
        if (instrument := self._instruments().get(str(symbol))) is None:
            raise CorroError(unknown_symbol(str(symbol)).text)
        return instrument

    def explain(self, symbol: str) -> "AuctionStory":
        """How the instrument's last auction found its price, as `corro explain` tells it."""
        from corro_audit.explain import Explainer

        explainer, story = Explainer(self._zone), None
        for event in (event for output in self._venue.replay() for event in output.events):
            explainer.follow(event)
            if isinstance(event, AuctionEnded) and event.symbol == symbol:
                story = explainer.auction(event)
        if story is None:
            raise CorroError(f"no auction of {symbol} has ended")
        return story

    def tables(self) -> dict[str, Any]:
        """All that has happened, as `corro.tables` gives it."""
        from corro_reports.tables import tables_of

        return tables_of(self._zone, self._venue.replay())

    def save(self, folder: str | Path) -> None:
        """Writes its log to a new data folder, as `corro run --data` would."""
        from corro_log.embedded import EmbeddedLog

        with EmbeddedLog(Path(folder), write=True) as log:
            if log.head()[0]:
                raise CorroError(f"{folder}: there is a log here already; give an empty folder")
            for output in self._venue.replay():
                log.append(output.records, output.decided())

    def fork(self) -> Self:
        """An independent venue in the same state. `copy`, `deepcopy` and `pickle` give one too."""
        return copy(self)

    def __deepcopy__(self, memo: dict[int, object]) -> Self:
        return copy(self)

    def __copy__(self) -> Self:
        other = object.__new__(type(self))
        other.__setstate__(copy(self._venue))
        return other

    def __getstate__(self) -> MemoryVenue:
        return self._venue

    def __setstate__(self, venue: MemoryVenue) -> None:
        self._venue, self._pipeline, self._zone = venue, venue.pipeline, venue.zone
        self._writer = EventWriter(venue.zone, typed=True)
