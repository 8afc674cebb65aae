"""What each circular offers, and its tables, figure by figure."""

from decimal import Decimal

import pytest

from corro import events

IN_FORCE = {
    "7/2017": {"day": "2018-09-28"},
    "8/2018": {"day": "2018-10-01"},
    "5/2020": {"day": "2020-10-01"},
    "6/2023": {"segment": "scaleup"},
    "5/2016": {"segment": "funds"},
}
ORDERS = {
    "iceberg": {"price": "10", "peak": 100},
    "hidden": {"price": "10", "hidden": True},
    "combined_block": {"price": "10", "peak": 100, "block_quantity": 2000},
    "midpoint": {"type": "midpoint"},
    "ioc": {"price": "10", "execution": "ioc"},
    "fok": {"price": "10", "execution": "fok"},
    "min_quantity": {"price": "10", "min_quantity": 1},
    "retail_liquidity": {"price": "10", "retail_liquidity": True},
    "self_trade": {"price": "10", "self_trade": "cancel_both"},
    "nav": {"type": "nav"},
}
CONTINUOUS = "iceberg hidden combined_block midpoint ioc fok min_quantity"

# The tick table runs down this series: one place for each price range, and one place back for each band.
SERIES = [Decimal(digit).scaleb(power) for power in range(-4, 5) for digit in (1, 2, 5)]
PRICES_FROM = [Decimal("0.05"), *SERIES[SERIES.index(Decimal("0.1")) :]]


@pytest.mark.parametrize("circular", IN_FORCE)
def test_the_date_and_the_segment_pick_the_circular(market, circular):
    acme = market(**IN_FORCE[circular])
    acme.send("set", lot=1)
    assert acme.last(events.Listed).rulebook == circular


def test_a_circular_chosen_by_name_applies_whatever_the_date(market):
    assert market("18:00", rulebooks=["8/2018"]).report("special", 5000, "10") == ["A r awaits confirmation"]


@pytest.mark.parametrize(
    ("circular", "mode", "offered"),
    [
        ("7/2017", "continuous", f"{CONTINUOUS} block vwap special authorised"),
        ("8/2018", "continuous", f"{CONTINUOUS} block vwap special authorised"),
        ("5/2020", "continuous", f"{CONTINUOUS} retail_liquidity block vwap option"),
        ("7/2017", "fixing", "block special authorised"),
        ("8/2018", "fixing", "block special authorised"),
        ("5/2020", "fixing", "block option"),
        ("6/2023", "fixing", "self_trade block option"),
        ("5/2016", "fixing", "nav special authorised"),
    ],
)
def test_each_circular_offers_its_own_orders_and_reports(market, circular, mode, offered):
    acme = market(**IN_FORCE[circular], mode=mode)
    answers = {name: acme.buy("A", name, 2000, **order) for name, order in ORDERS.items()}
    for kind in ("block", "vwap", "option", "special", "authorised"):
        answers[kind] = acme.report(kind, 2000, "10", id=kind)
    assert [name for name, answer in answers.items() if answer != ["refused: not_available"]] == offered.split()


@pytest.mark.parametrize(
    ("circular", "band"), [*((name, band) for name in list(IN_FORCE)[:3] for band in range(1, 7)), ("6/2023", 1)]
)
def test_the_tick_table(market, circular, band):
    acme = market(**IN_FORCE[circular], liquidity_band=band, reference_price="100000")
    assert len(PRICES_FROM) == 19
    for row, price in enumerate(PRICES_FROM):
        tick = SERIES[max(row + 3 - band, 0)]
        assert acme.buy("A", f"on{row}", 1, price + tick) == [f"A on{row} accepted"]
        assert acme.buy("A", f"off{row}", 1, price + tick / 2) == ["refused: tick"]
        assert Decimal(acme.last(events.Rejected).text.split(" not on the ")[1].split()[0]) == tick


def test_a_funds_tick_is_a_cent_at_any_price(market):
    fund = market(segment="funds", reference_price="5000")
    assert fund.buy("A", "a", 1, "5000.01") + fund.buy("A", "b", 1, "0.015") == ["A a accepted", "refused: tick"]


@pytest.mark.parametrize(("circular", "answer"), [("7/2017", "refused: minimum_price"), ("8/2018", "A a accepted")])
def test_the_lowest_price_went_in_2018(market, circular, answer):
    assert market(**IN_FORCE[circular], reference_price="0.01").buy("A", "a", 100, "0.0095") == [answer]


@pytest.mark.parametrize("circular", ["7/2017", "8/2018", "5/2020", "6/2023"])
def test_the_table_of_block_sizes(market, circular):
    acme = market(**IN_FORCE[circular])
    turnovers = [0, 50, 100, 500, 1000, 5000, 25_000, 50_000, 100_000, 10**9]  # in thousands, as are the sizes
    for row, size in enumerate([15, 30, 60, 100, 200, 300, 400, 500, 650]):
        for adt in (turnovers[row] * 1000, turnovers[row + 1] * 1000 - 1):
            acme.send("set", adt=adt)
            assert acme.report("block", size * 100 - 1, "10", id=str(adt)) == ["refused: minimum_value"]
            assert acme.report("block", size * 100, "10", id=str(adt)) == [f"A {adt} awaits confirmation"]
