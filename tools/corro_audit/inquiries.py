"""An auditor's questions to a live venue. Each replays the log, so a gateway has a child process answer it."""

import datetime as dt
from collections.abc import Iterator

from msgspec import Struct

from corro_audit.book import PastBook, book_at
from corro_audit.explain import AuctionStory, Explainer, OrderStep
from corro_audit.verifying import verify
from corro_messages.errors import BrokenLog
from corro_messages.events import Accepted, AuctionEnded, Event
from corro_replay.pipeline import Replay
from corro_replay.stored_log import StoredLog, zone_of

MOST_STEPS = 1000
UNANSWERABLE = 3


class Verification(Struct):
    """`fault` names the first record that was altered, dropped or decided differently. The figures are then 0."""

    fault: str | None
    records: int
    events: int
    head: str


class OfBook(Struct, tag=True):
    symbol: str
    at: int

    def answer(self, log: StoredLog) -> PastBook:
        return book_at(log, self.symbol, self.at, or_the_end=True)


class OfAuctions(Struct, tag=True):
    symbol: str
    date: dt.date

    def answer(self, log: StoredLog) -> list[AuctionStory]:
        explainer, found = Explainer(zone_of(log)), []
        for event in _events(log, explainer):
            if type(event) is AuctionEnded:
                if (date := explainer.zone.moment(event.at).date()) > self.date:
                    break
                if (event.symbol, date) == (self.symbol, self.date):
                    found.append(explainer.auction(event))
        return found


class OfOrder(Struct, tag=True):
    """One order by its `number`, or all that have had an `id`."""

    number: int | None
    id: str | None
    member: str | None
    symbol: str | None

    def answer(self, log: StoredLog) -> list[OrderStep]:
        explainer, found = Explainer(zone_of(log)), list[OrderStep]()
        id, member, symbol = self.id, self.member, self.symbol
        for event in _events(log, explainer):
            if type(event) is Accepted and self.number is not None:
                names = event.order.id, event.order.member, event.symbol
                if event.seq == self.number:
                    id, member, symbol = names
                elif names == (id, member, symbol):  # a later day's order with the same id
                    break
            steps = [] if id is None else explainer.order_steps(event, id)
            found += [step for step in steps if member in (None, step.member) and symbol in (None, step.symbol)]
        return found[:MOST_STEPS]


class OfLog(Struct, tag=True):
    def answer(self, log: StoredLog) -> Verification:
        try:
            found = verify(log)
        except BrokenLog as error:
            return Verification(str(error), 0, 0, "")
        return Verification(None, found.records, found.events, found.head.hex())


Inquiry = OfBook | OfAuctions | OfOrder | OfLog


def _events(log: StoredLog, explainer: Explainer) -> Iterator[Event]:
    replay = Replay()
    for records in log.records():
        for event in replay.off_book.apply(replay.matching.apply([record.command for record in records])):
            explainer.follow(event)
            yield event
