"""Each alert fires on its conduct, and not on conduct that looks like it."""

import datetime as dt

import pytest

from corro import events
from corro_messages.events import Alert, Trade
from corro_messages.versions import Change
from corro_replay.pipeline import Pipeline
from corro_replay.settings import Settings
from corro_simulation.day import play
from corro_simulation.market import SPOOFER
from tests.changes import mends, without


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


def spoof(acme, id, seconds, trades=True, **terms):
    acme.sell("A", f"small{id}", 100, "10.1", **terms)
    acme.buy("A", f"large{id}", 5000, "9.9", **terms)
    if trades:
        acme.buy("B", id, 100, "10.1")
    wait(acme, seconds)
    acme.send("cancel", member="A", id=f"large{id}")


@pytest.mark.parametrize(("trades", "seconds", "is_raised"), [(True, 5, True), (False, 5, False), (True, 61, False)])
def test_version_1_knew_only_orders_that_were_pulled_at_once(market, trades, seconds, is_raised):
    with without(Change.SURVEILLANCE):
        acme = market()
        for id in "123":
            spoof(acme, id, seconds, trades)
    assert alerts(acme) == [("pulled_orders", "A")] * is_raised
    assert [alert.score for alert in acme.every(events.Alert)] == [None] * is_raised


@mends(Change.SURVEILLANCE)
@pytest.mark.parametrize("seconds", [61, 120, 900])
def test_a_spoof_need_not_be_quick(market, seconds):
    acme = market()
    for id in "123":
        spoof(acme, id, seconds, client=7)
        wait(acme, 70)
    assert [(each.kind, each.member, each.client) for each in acme.every(events.Alert)] == [("pulled_orders", "A", 7)]
    (alert,) = acme.every(events.Alert)
    assert alert.text.startswith("client 7 of A showed 5000 to buy, traded 100 on the other side, and pulled those")
    assert 50 < alert.score < 100


@pytest.mark.parametrize(("trades", "seconds"), [(False, 5), (True, 1300)])
def test_orders_that_gain_nothing_or_stay_are_no_spoof(market, trades, seconds):
    acme = market()
    for id in "123":
        spoof(acme, id, seconds, trades)
        acme.send("cancel_all", member="A")
    acme.until("18:00")
    assert alerts(acme) == []


@pytest.mark.parametrize(("seller", "replaces", "is_raised"), [(7, False, True), (8, False, False), (7, True, False)])
def test_layers_count_together_for_one_client_unless_they_are_replaced(market, seller, replaces, is_raised):
    acme = market()
    for layer in range(10):
        acme.buy("A", f"layer{layer}", 2400, f"{9.9 - layer / 20:.2f}", client=7)
    acme.sell("A", "real", 300, "10.1", client=seller)
    acme.buy("B", "1", 300, "10.1")
    wait(acme, 10)
    acme.send("cancel_all", member="A")
    if replaces:
        acme.buy("A", "again", 24_000, "9.95", client=7)
    acme.until("18:00")
    assert alerts(acme) == [("pulled_orders", "A")] * is_raised


@pytest.mark.parametrize(("at", "is_raised"), [("08:59:30", True), ("08:45", False)])
def test_a_spoof_that_is_pulled_as_an_auction_ends(market, at, is_raised):
    acme = market("08:35")
    acme.buy("B", "1", 500, "10")
    acme.sell("A", "real", 500, "10")
    acme.buy("A", "large", 20_000, "10.4")
    acme.until(at)
    acme.send("cancel", member="A", id="large")
    acme.until("09:01")
    assert alerts(acme) == [("pulled_orders", "A")] * is_raised


@pytest.mark.parametrize(
    ("seller", "buyer", "is_raised"),
    [
        ({"client": 7}, {"client": 7}, True),
        ({}, {"capacity": "DEAL"}, True),
        ({"client": 7}, {"client": 8}, False),
        ({"capacity": "AOTC"}, {"capacity": "AOTC"}, False),
    ],
)
def test_wash_trades_at_a_flat_price(market, seller, buyer, is_raised):
    acme = market()
    for id in "123":
        acme.sell("A", f"s{id}", 500, "10", **seller)
        acme.buy("A", f"b{id}", 500, "10", **buyer)
    assert alerts(acme) == [("self_trade", "A")] * is_raised


@pytest.mark.parametrize(("adt", "is_raised"), [("10000", True), ("5000000", False)])
def test_wash_trades_are_weighed_against_what_the_share_usually_trades(market, adt, is_raised):
    acme = market(adt=adt)
    acme.sell("A", "s", 3000, "10")
    acme.buy("A", "b", 3000, "10")
    assert alerts(acme) == [("self_trade", "A")] * is_raised


@pytest.mark.parametrize(("sellers", "raised"), [("ABCABC" * 2, "ABC"), ("A" * 12, "")])
def test_matched_orders_that_go_round(market, sellers, raised):
    acme = market()
    for id, seller in enumerate(sellers):
        acme.sell(seller, f"s{id}", 1000, "10")
        acme.buy({"A": "B", "B": "C", "C": "A"}[seller], f"b{id}", 1000, "10")
        wait(acme, 100)
    assert sorted(alerts(acme)) == [("self_trade", member) for member in raised]


@pytest.mark.parametrize(
    ("terms", "is_raised"),
    [
        ({}, True),
        ({"client": 7, "counterparty_client": 7}, True),
        ({"client": 7, "counterparty_client": 8}, False),
        ({"capacity": "AOTC"}, False),
    ],
)
def test_a_block_with_oneself(market, terms, is_raised):
    acme = market()
    acme.report("block", 100_000, "10", counterparty="A", **terms)
    assert alerts(acme) == [("self_trade", "A")] * is_raised


def test_only_a_report_with_oneself_names_the_other_client(market):
    assert market().report("block", 100_000, "10", counterparty_client=8) == ["refused: invalid"]


@pytest.mark.parametrize(("bid", "is_raised"), [("9.95", True), ("10.5", False)])
def test_a_late_sweep_marks_the_close_unless_others_bid_as_much(market, bid, is_raised):
    acme = market()
    acme.cross(600, "10")
    acme.until("17:19")
    acme.sell("N", "1", 600, "10.6")
    acme.buy("M", "1", 2000, bid)
    acme.buy("S", "1", 600, "10.6")
    assert "closes at 10.6" in acme.until("18:00")
    assert alerts(acme) == [("marking_the_close", "S")] * is_raised


@pytest.mark.parametrize(("at", "is_raised"), [("11:58", True), ("10:00", False)])
def test_a_thin_fixing_is_marked_only_by_a_late_order(market, at, is_raised):
    acme = market("09:00", segment="scaleup")
    acme.sell("N", "1", 300, "10.5")
    acme.until(at)
    acme.buy("S", "1", 300, "10.5")
    acme.until("18:00")
    assert alerts(acme) == [("marking_the_close", "S")] * is_raised


@pytest.mark.parametrize(("quantity", "is_raised"), [(1000, True), (10, False)])
def test_marking_the_open(market, quantity, is_raised):
    acme = market("08:58")
    acme.buy("B", "1", quantity, "9.5")
    acme.sell("A", "1", quantity, "9.5")
    acme.until("09:01")
    assert alerts(acme) == [("marking_the_open", "A")] * is_raised


@pytest.mark.parametrize(
    ("is_followed", "sells", "is_raised"), [(False, False, True), (True, False, False), (True, True, True)]
)
def test_ramping(market, is_followed, sells, is_raised):
    acme = market()
    for step in range(1, 6):
        if is_followed:
            acme.buy("M", f"b{step}", 200, f"{9.9 + step / 10:.1f}")
        acme.sell("N", f"s{step}", 100, f"{10 + step / 10:.1f}")
        wait(acme, 90)
        acme.buy("A", str(step), 100, f"{10 + step / 10:.1f}")
    if sells:
        acme.sell("A", "out", 500, "10.2")
    assert alerts(acme) == [("ramping", "A")] * is_raised


@pytest.mark.parametrize(("milliseconds", "is_raised"), [(10, True), (3000, False)])
def test_quote_stuffing(market, milliseconds, is_raised):
    acme = market()
    for id in map(str, range(80)):
        acme.buy("A", id, 100, "9.9")
        acme.history += acme.venue.advance(dt.timedelta(milliseconds=milliseconds))
        acme.send("cancel", member="A", id=id)
    assert alerts(acme) == [("quote_stuffing", "A")] * is_raised


def pause(acme, milliseconds):
    acme.history += acme.venue.advance(dt.timedelta(milliseconds=milliseconds))


@pytest.mark.parametrize(("clients", "burst", "raised"), [(1, 45, 7), (1, 10, 0), (20, 90, None)])
def test_stuffing_in_short_bursts_or_spread_over_clients(market, clients, burst, raised):
    acme = market()
    for id in range(90):
        acme.buy("A", str(id), 100, "9.9", client=7 + id % clients)
        acme.send("cancel", member="A", id=str(id))
        pause(acme, 60_000 if id % burst == burst - 1 else 2)
    assert [each.client for each in acme.every(events.Alert)] == [raised] * (raised != 0)


@pytest.mark.parametrize(("milliseconds", "is_raised"), [(500, False), (5, True)])
def test_a_market_maker_may_refresh_its_quotes_steadily(market, milliseconds, is_raised):
    acme = market()
    for id in range(100):
        acme.buy("M", f"b{id}", 100, "9.9")
        acme.sell("M", f"s{id}", 100, "10.1")
        pause(acme, milliseconds)
        acme.send("cancel_all", member="M")
    assert alerts(acme) == [("quote_stuffing", "M")] * is_raised


def test_two_who_pass_shares_back_and_forth_in_any_sizes_and_at_any_pace(market):
    acme = market()
    for id in range(5):
        seller, buyer = "AB" if id % 2 else "BA"
        acme.sell(seller, f"s{id}", 5000, "10")
        wait(acme, 300)
        acme.buy(buyer, f"b{id}", 3000, "10")
        acme.buy(buyer, f"c{id}", 2000, "10")
    assert sorted(alerts(acme)) == [("self_trade", "A"), ("self_trade", "B")]
    assert {each.text.partition("back with ")[2][0] for each in acme.every(events.Alert)} == {"A", "B"}


def test_trading_in_and_out_against_a_quote_is_not_arranged(market):
    acme = market()
    for id in range(8):
        acme.buy("M", f"b{id}", 1000, "9.9")
        acme.sell("M", f"s{id}", 1000, "10.1")
        (acme.buy if id % 2 else acme.sell)("A", str(id), 1000, type="market")
        acme.send("cancel_all", member="M")
    assert alerts(acme) == []


def test_one_real_trade_does_not_hide_many_with_oneself(market):
    acme = market()
    acme.sell("B", "real", 160_000, "10")
    acme.buy("A", "real", 160_000, "10")
    for id in range(10):
        acme.sell("A", f"s{id}", 5000, "10")
        acme.buy("A", f"b{id}", 5000, "10")
    assert alerts(acme) == [("self_trade", "A")]


def test_one_share_of_anothers_does_not_hide_a_marked_close(market):
    acme = market("17:34")
    acme.sell("B", "1", 600, "10.5")
    acme.buy("A", "1", 600, "10.5")
    acme.buy("C", "1", 1, "10.5")
    acme.until("18:00")
    assert alerts(acme) == [("marking_the_close", "A")]


def test_a_ramp_in_two_sweeps(market):
    acme = market()
    acme.cross(100, "10")
    for price in ("10.3", "10.6"):
        acme.sell("N", price, 500, price)
        acme.buy("R", price, 500, price)
    acme.buy("B", "1", 1000, "10.6")
    acme.sell("R", "out", 1000, "10.6")
    assert alerts(acme) == [("ramping", "R")]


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
def test_the_demo_has_one_case(seed):
    happened = [event for output in play(Pipeline(Settings(seed=seed).scheduler()), seed) for event in output.events]
    assert sum(type(event) is Trade for event in happened) > 500
    assert [(event.kind, event.client) for event in happened if type(event) is Alert] == [("pulled_orders", SPOOFER)]
