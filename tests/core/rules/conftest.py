"""A venue with one instrument, ACME at 10, that tells its events in short lines."""

import datetime as dt

import pytest

from corro import Venue, events
from corro_messages.commands import BY_NAME
from corro_messages.native.base import definition_of

MONDAY = "2024-03-04"


def line(event):
    """None for the figures that accompany these events. A test that needs them looks in `Market.events`."""
    match event:
        case events.Accepted():
            return f"{event.member} {event.id} accepted"
        case events.Modified():
            return f"{event.member} {event.id} modified"
        case events.Cancelled():
            return f"{event.member} {event.id} cancelled {event.quantity}: {event.reason}"
        case events.Activated() | events.Deactivated():
            return f"{event.member} {event.id} {type(event).__name__.lower()}"
        case events.Rejected():
            return f"refused: {event.reason}"
        case events.Reported():
            return f"{event.member} {event.id} awaits {event.awaits}"
        case events.Trade():
            fee = "" if event.fee is None else f", fee {event.fee}"
            return f"{event.kind}: {event.buyer} buys {event.quantity} at {event.price} from {event.seller}{fee}"
        case events.Phase():
            return f"{event.at:%H:%M} {event.phase}"
        case events.Close():
            return f"closes at {event.price}"
        case events.Nav():
            return f"NAV {event.price}"
        case events.Delisted():
            return "delisted"
    return None


class Market:
    """ACME is listed before the session of `day`, and the clock then runs to `at`. Auctions have no random end.

    A market that trades round the clock `opens_in` a phase at once.
    """

    def __init__(self, at="10:00", day=MONDAY, rulebooks=(), opens_in=None, **terms):
        self.venue = Venue(f"{day}T00:00", random_end=0, rulebooks=rulebooks)
        self.history = []
        said = self.send("list", **{"segment": "growth", "reference_price": "10"} | terms)
        assert said == ([f"00:00 {opens_in}"] if opens_in else [])
        self.until(at)

    def send(self, do, /, **fields):
        on_acme = "symbol" in definition_of(BY_NAME[do]).__struct_fields__ and do != "cancel_all"
        return self._tell(self.venue.send(do, **{"symbol": "ACME"} | fields if on_acme else fields))

    def until(self, time, days=0):
        return self._tell(self.venue.advance(f"{self.venue.now.date() + dt.timedelta(days=days)}T{time}"))

    def buy(self, member, id, quantity, price=None, **fields):
        return self.send("order", member=member, id=id, side="buy", quantity=quantity, price=price, **fields)

    def sell(self, member, id, quantity, price=None, **fields):
        return self.send("order", member=member, id=id, side="sell", quantity=quantity, price=price, **fields)

    def cross(self, quantity, price):
        """A buys from B in the book."""
        id = f"x{self.venue.now:%H%M%S}"
        return [*self.buy("A", id, quantity, price), *self.sell("B", id, quantity, price)][2:]

    def report(self, kind, quantity, price=None, **fields):
        """A reports, as r, that it buys from B."""
        parties = {"member": "A", "id": "r", "side": "buy", "counterparty": "B"}
        return self.send("report", kind=kind, quantity=quantity, price=price, **parties | fields)

    def confirm(self, **fields):
        return self.send("confirm", **{"member": "B", "id": "c", "reporter": "A", "report": "r"} | fields)

    def book(self):
        return self.venue.book("ACME")

    def last(self, kind):
        """The last event of this class that the latest command gave."""
        return [event for event in self.events if isinstance(event, kind)][-1]

    def every(self, kind, /, **fields):
        """The events so far of this class, and with these fields."""
        found = [event for event in self.history if isinstance(event, kind)]
        return [event for event in found if all(getattr(event, name) == value for name, value in fields.items())]

    def states(self, kind):
        """Each state of each alert or finding of this kind."""
        return [case.state for case in self.every(events.Alert | events.Finding, kind=kind)]

    def _tell(self, happened):
        self.events = happened
        self.history += happened
        return [text for text in map(line, happened) if text is not None]


@pytest.fixture
def market():
    return Market


@pytest.fixture
def rulebook(tmp_path):
    """Writes a rulebook that extends a circular, and returns it as a venue's `rulebooks`."""

    def write(changes, extends="5/2020"):
        path = tmp_path / "mine.toml"
        path.write_text(f'name = "Mine"\nextends = "{extends}"\n{changes}', encoding="utf-8")
        return [path]

    return write
