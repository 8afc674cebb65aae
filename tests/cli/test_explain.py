import csv
import json

import pytest

from tests.support import LISTING, corro, line, order, printed, refusal


def auction(*orders):
    entries = [
        order("08:40:00", side, str(n), side, quantity, price) for n, (side, quantity, price) in enumerate(orders)
    ]
    (story,) = printed(corro("explain", "-", "--json", input=LISTING + "".join(entries) + line("09:01:00", "clock")))
    return story


@pytest.mark.parametrize(
    ("orders", "price", "step"),
    [
        ([("buy", 200, "10.1"), ("sell", 100, "10"), ("sell", 100, "10.1")], "10.1", 1),
        ([("buy", 100, "10.1"), ("buy", 50, "10"), ("sell", 100, "10")], "10.1", 2),
        ([("buy", 200, "10.1"), ("sell", 100, "9.9")], "10.1", 3),
        ([("buy", 100, "10.1"), ("sell", 100, "9.9")], "10", 4),
    ],
)
def test_the_step_that_decided(orders, price, step):
    story = auction(*orders)
    assert (story["price"], story["step"]) == (price, step)
    assert f"Step {step} chose" in story["text"]


def test_demand_and_supply_at_each_price():
    assert auction(("buy", 100, "10.1"), ("buy", 50, "10"), ("sell", 100, "10"), ("sell", 7, "10.2"))["candidates"] == [
        {"price": "10.2", "demand": 0, "supply": 107, "volume": 0, "surplus": -107, "steps": 0},
        {"price": "10.1", "demand": 100, "supply": 100, "volume": 100, "surplus": 0, "steps": 3},
        {"price": "10", "demand": 150, "supply": 100, "volume": 100, "surplus": 50, "steps": 1},
    ]


def test_an_orders_life_from_a_stored_log(day, tmp_path):
    corro("run", day, "--data", tmp_path / "data")
    steps = printed(corro("explain", tmp_path / "data", "--order", "b1", "--json"))
    assert [(step["text"], step["rule"]) for step in steps] == [
        ("accepted: limit order to buy 300 at 10.10", "5/2020 §6.3.2"),
        ("bought 200 at 10.10 (auction, trade 10-1)", "5/2020 §6.2.5"),
        ("bought 100 at 10.10 (continuous, trade 10-2)", "5/2020 §6.3.5"),
    ]
    assert "◀ chosen" in corro("explain", tmp_path / "data", "--at", "2024-03-04T09").stdout
    assert refusal(corro("explain", day, "--order", "b1", "--member", "B")).endswith("no order with the id b1 fits")


BREACH = LISTING + order("10:00:00", "A", "a", "buy", 500, "10.5") + order("10:01:00", "B", "b", "sell", 500, "10.5")


def test_an_order_that_starts_an_auction():
    told = corro(
        "explain", "-", "--order", "b", input=BREACH.replace('"liquidity', '"dynamic_range": 4, "liquidity')
    ).stdout
    assert "would have broken the dynamic range, so a volatility auction started (5/2020 §5.4)" in told


def test_two_sets_of_terms():
    left, right = printed(
        corro("compare", "-", "--json", "--right", "dynamic_range=4", input=BREACH + line("18:00:00", "clock"))
    )
    same = {"trades": 1, "volume": 500, "closes": {"2024-03-04": "10.5"}}
    assert left["instruments"] == {"ACME": same | {"auctions": 0, "volatility_auctions": 0}}
    assert right["instruments"] == {"ACME": same | {"auctions": 1, "volatility_auctions": 1}}


def test_two_rulebooks(tmp_path):
    small_iceberg = LISTING + order("10:00:00", "A", "a", "buy", 500, "10", peak=100)
    corro("run", "-", "--data", tmp_path / "data", input=small_iceberg)
    for scenario in (small_iceberg, corro("audit", "export", tmp_path / "data").stdout):
        result = corro("compare", "-", "--json", "--left", "7/2017", "--right", "5/2020", input=scenario)
        assert [json.loads(side)["refusals"] for side in result.stdout.splitlines()] == [{}, {"minimum_value": 1}]
    assert "minimum_value" in corro("compare", "-", "--left", "7/2017", input=small_iceberg).stdout
    assert "did you mean `lot`" in refusal(corro("compare", "-", "--left", "lots=5", input=small_iceberg))


def test_a_stops_life_and_its_records(tmp_path):
    stop = {"symbol": "ACME", "member": "C", "id": "stop", "side": "buy", "quantity": 5, "type": "stop"}
    day = LISTING + line("09:30:00", "order", **stop, stop_price="10.5") + BREACH.removeprefix(LISTING)
    corro("run", "-", "--rulebook", "plain", "--data", tmp_path / "data", input=day)
    accepted, activated = (
        step["text"] for step in printed(corro("explain", tmp_path / "data", "--order", "stop", "--json"))
    )
    assert "10.50" in accepted
    assert activated.startswith("enters the book")
    rows = list(csv.DictReader(corro("audit", "orders", tmp_path / "data", "--member", "C").stdout.splitlines()))
    told = [(row["event"], row["stop_price"], row["displayed_quantity"]) for row in rows]
    assert told == [("NEWO", "10.5", "0"), ("TRIG", "10.5", "5")]
