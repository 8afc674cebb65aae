"""Each alert fires on its conduct, and not on conduct that looks like it."""

import datetime as dt

import pytest

from corro import events
from corro_messages.events import Alert, Trade
from corro_replay.pipeline import Pipeline
from corro_replay.settings import Settings
from corro_simulation.day import play


def alerts(acme):
    return [(alert.kind, alert.member) for alert in acme.every(events.Alert)]


def wait(acme, seconds):
    acme.until(f"{acme.venue.now + dt.timedelta(seconds=seconds):%H:%M:%S}")


def walk(acme, **clients):
    for price in ("10.1", "10.2", "10.3"):
        acme.sell("A", f"s{price}", 10, price, client=clients.get("seller"))
        acme.buy("A", f"b{price}", 10, price, client=clients.get("buyer"))


def test_self_trades_that_walk_the_range(market):
    acme = market()
    walk(acme)
    assert alerts(acme) == [("self_trade", "A")]
    alert = acme.last(events.Alert)
    assert alert.text == "A, trading only with itself, moved the price from 10.00 to 10.30 (3%)"
    assert alert.trades == [trade.trade_id for trade in acme.every(events.Trade)]
    assert sorted(alert.orders) == [order.number for order in acme.every(events.Accepted)]


def test_a_broker_that_crosses_two_clients_raises_none(market):
    acme = market()
    walk(acme, buyer=1, seller=2)
    assert alerts(acme) == []


@pytest.mark.parametrize(("other", "raised"), [("A", [("self_trade", "A")]), ("B", [])])
def test_a_self_trade_that_sets_an_auctions_price(market, other, raised):
    acme = market("08:45")
    acme.buy("A", "1", 200, "10.5")
    acme.sell("A", "2", 100, "10.5")
    acme.sell(other, "3", 100, "10.5")
    acme.until("10:00")
    assert alerts(acme) == raised


@pytest.mark.parametrize(("leaver", "raised"), [("A", [("abandoned_auction", "A")]), ("B", [])])
def test_volatility_auctions_started_and_abandoned(market, leaver, raised):
    acme = market()
    for id in "12":
        acme.sell("B", id, 100, "10.9")
        assert acme.buy("A", id, 100, "10.9")[-1].endswith("volatility_auction")
        acme.send("cancel", member=leaver, id=id)
        wait(acme, 400)
        acme.send("cancel_all", member="A")
        acme.send("cancel_all", member="B")
    assert alerts(acme) == raised


@pytest.mark.parametrize(("buyers", "raised"), [("AAAA", [("uncovered_auction", "A")]), ("ACDE", [])])
def test_an_uncovered_auction_made_by_one_member(market, buyers, raised):
    acme = market("08:45")
    acme.sell("B", "1", 100, "10")
    for id, member in enumerate(buyers):
        acme.buy(member, str(id), 500, type="market")
    assert acme.until("09:01") == ["09:00 opening_extension"]
    assert alerts(acme) == raised


@pytest.mark.parametrize(
    ("tiny", "seconds", "raised"), [("10", 5, [("midpoint_moved", "A")]), ("10.4", 5, []), ("10", 61, [])]
)
def test_a_tiny_order_that_moves_the_midpoint_before_a_large_trade(market, tiny, seconds, raised):
    acme = market()
    acme.buy("C", "1", 100, "9.8")
    acme.sell("C", "2", 100, "10.4")
    acme.sell("B", "1", 5000, type="midpoint")
    acme.sell("A", "tiny", 1, tiny)
    wait(acme, seconds)
    assert acme.buy("A", "large", 5000, type="midpoint")[-1].startswith("midpoint: A buys 5000")
    assert alerts(acme) == raised


@pytest.mark.parametrize(
    ("at", "buyers", "raised"),
    [("17:32", "AA", [("marking_the_close", "A")]), ("17:32", "AC", []), ("16:00", "AA", [])],
)
def test_marking_the_close(market, at, buyers, raised):
    acme = market(at)
    acme.sell("B", "1", 600, "10.5")
    for id, member in enumerate(buyers):
        acme.buy(member, str(id), 300, "10.5")
    assert "closes at 10.5" in acme.until("18:00")
    assert alerts(acme) == raised


@pytest.mark.parametrize(
    ("trades", "seconds", "raised"), [(True, 5, [("pulled_orders", "A")]), (False, 5, []), (True, 61, [])]
)
def test_orders_placed_to_be_pulled(market, trades, seconds, raised):
    acme = market()
    for id in "123":
        acme.sell("A", f"small{id}", 100, "10.1")
        acme.buy("A", f"large{id}", 5000, "9.9")
        if trades:
            acme.buy("B", id, 100, "10.1")
        wait(acme, seconds)
        acme.send("cancel", member="A", id=f"large{id}")
    assert alerts(acme) == raised


@pytest.mark.parametrize(("last", "raised"), [("10", [("far_block", "A")]), ("10.5", [])])
def test_a_block_far_from_the_market(market, last, raised):
    acme = market()
    acme.cross(100, last)
    acme.report("block", 2000, "10.8")
    acme.confirm()
    assert alerts(acme) == raised


def test_an_open_alert_is_not_raised_again_that_day(market):
    acme = market()
    for id in "12":
        acme.report("block", 2000, "12", id=id, counterparty="A")
    acme.send("close_case", id="A1")
    acme.report("block", 2000, "12", id="3", counterparty="A")
    assert acme.states("far_block") == ["open", "closed", "open"]


@pytest.mark.parametrize("seed", range(1, 6))
def test_the_demos_honest_agents_raise_none(seed):
    happened = [event for output in play(Pipeline(Settings(seed=seed).scheduler()), seed) for event in output.events]
    assert sum(type(event) is Trade for event in happened) > 500
    assert [event.text for event in happened if type(event) is Alert] == []
