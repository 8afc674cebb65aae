import datetime as dt
from decimal import Decimal

import pytest

from corro import CorroError, Venue, events


@pytest.fixture
def venue():
    venue = Venue("2024-03-04T08:00", random_end=0)
    venue.send("list", symbol="ACME", segment="growth", reference_price=10)
    return venue


def test_events_are_typed(venue):
    venue.advance(dt.timedelta(hours=2))
    venue.send("order", symbol="ACME", member="A", id="a", side="buy", quantity=5, price=10.1)
    accepted, trade = venue.send("order", symbol="ACME", member="B", id="b", side="sell", quantity=2, type="market")
    assert isinstance(accepted, events.Accepted)
    assert trade == events.Trade(venue.now, "ACME", "11-1", "continuous", Decimal("10.1"), 2, "A", "a", "B", "b")
    assert venue.now.isoformat() == "2024-03-04T10:00:00+01:00"
    assert venue.book("ACME").bids == [(Decimal("10.1"), 3)]


def test_moving_the_clock_returns_what_fell_due(venue):
    due = venue.advance(dt.datetime(2024, 3, 4, 8, 0, tzinfo=dt.UTC))
    assert [event.phase for event in due if isinstance(event, events.Phase)] == ["opening_auction", "continuous"]


@pytest.mark.parametrize(
    "misuse",
    [
        lambda venue: venue.send("order", symbol="ACME"),
        lambda venue: venue.send("show", symbol=object()),
        lambda venue: venue.advance("2024-03-03"),
        lambda venue: venue.book("NONE"),
    ],
)
def test_misuse_raises_and_moves_nothing(venue, misuse):
    before = venue.now
    with pytest.raises(CorroError):
        misuse(venue)
    assert venue.now == before
