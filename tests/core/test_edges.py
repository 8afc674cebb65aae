"""Corners that random flows found, and choices made where the circulars are silent."""

from decimal import Decimal

from corro import Venue
from corro.events import Close, Phase, Rejected


def venue_with_share(at="2024-03-04T08:00:00", **terms):
    venue = Venue(at, random_end=0)
    venue.send("list", symbol="ACME", segment="growth", reference_price="10", **terms)
    return venue


def order(venue, id, side, quantity, price, symbol="ACME"):
    return venue.send("order", symbol=symbol, member="A", id=id, side=side, quantity=quantity, price=price)


def test_simultaneous_events_go_by_symbol_even_for_a_symbol_listed_again():
    """The order of listing must not show, or several matching services could not give one stream."""
    venue = venue_with_share()
    venue.send("list", symbol="BETA", segment="growth", reference_price="10")
    venue.send("delist", symbol="ACME")
    venue.send("list", symbol="ACME", segment="growth", reference_price="10")
    opened = [event.symbol for event in venue.advance("2024-03-04T08:30:00") if isinstance(event, Phase)]
    assert opened == ["ACME", "BETA"]


def test_a_right_takes_its_shares_band_even_from_another_segment():
    venue = venue_with_share("2024-03-04T08:30:00", liquidity_band=3)
    venue.send("list", symbol="ACME.D", segment="scaleup", kind="right", parent="ACME", reference_price="1")
    assert not any(isinstance(event, Rejected) for event in order(venue, "on", "buy", 1, "1.002", "ACME.D"))
    assert order(venue, "off", "buy", 1, "1.001", "ACME.D")[-1].reason == "tick"


def test_a_halt_in_the_closing_extension_sets_the_close_at_once():
    venue = venue_with_share("2024-03-04T17:31:00")
    order(venue, "b", "buy", 500, "11")
    order(venue, "s", "sell", 500, "11")
    venue.advance("2024-03-04T17:36:00")
    assert venue.book("ACME").phase == "closing_extension"
    closes = [event for event in venue.send("halt", symbol="ACME") if isinstance(event, Close)]
    assert [(close.at, close.price) for close in closes] == [(venue.now, Decimal(10))]
