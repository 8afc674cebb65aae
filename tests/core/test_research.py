"""The plain rulebook, and what a study does with a venue in Python."""

import copy
import datetime as dt
import pickle
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pytest

import corro
from corro import Agent, CorroError, Simulation, Venue, events
from tests import support
from tests.core.model.extras import extended
from tests.core.model.supervised import supervised

MS = dt.timedelta(milliseconds=1)


def market(at="2024-03-02T03:00", rulebooks="plain", **terms):
    venue = Venue(at, rulebooks=rulebooks, seed=1)
    venue.send("list", **{"symbol": "X", "segment": "growth", "reference_price": "10"} | terms)
    return venue


def order(venue, id, side, quantity, price, member="A", **terms):
    return venue.send("order", symbol="X", member=member, id=id, side=side, quantity=quantity, price=price, **terms)


def test_plain_trades_any_share_at_any_hour_and_price():
    venue = market(segment="scaleup", mode="fixing", static_range="1", dynamic_range="1")
    order(venue, "1", "buy", 3, "5000.123", peak=1, valid_until="2024-12-25")
    for at in ("2024-03-02T23:59:59.999999", "2024-03-03T00:00", "2024-12-25T12:00"):
        told = order(venue, at, "sell", 1, "0.000001", at=at)
        assert [each.price for each in told if type(each) is events.Trade] == [Decimal("5000.123")]
    venue.send("halt", symbol="X")
    venue.send("resume", symbol="X")
    assert (venue.book("X").phase, venue.tables()["auctions"].num_rows) == ("continuous", 0)


def test_without_auctions_a_crossed_book_still_gets_one():
    venue = market()
    venue.send("hold", symbol="X")
    order(venue, "1", "buy", 1, "11")
    order(venue, "2", "sell", 1, "9")
    venue.send("halt", symbol="X")
    venue.send("resume", symbol="X")
    assert [each.kind for each in venue.advance(dt.timedelta(minutes=1)) if type(each) is events.Trade] == ["auction"]


def test_a_rulebook_names_its_weekdays_and_hours(tmp_path):
    (file := tmp_path / "sunday.toml").write_text(
        'name = "Sunday"\nextends = "plain"\nweekdays = ["sun"]\n[continuous]\n'
        "opening_auction = 10:00:00\nopen = 10:00:00\nclosing_auction = 11:00:00\nclose = 11:00:00"
    )
    phases = [each for each in market(rulebooks=file).advance("2024-03-09") if type(each) is events.Phase]
    assert [f"{each.at:%a %H:%M} {each.phase}" for each in phases] == ["Sun 10:00 continuous", "Sun 11:00 closed"]


def test_numpy_and_pandas_values():
    venue = market(at=pd.Timestamp("2024-03-02 03:00:00.000000500"))
    frame = pd.DataFrame({"id": [7], "side": ["buy"], "quantity": [100.0], "price": [10.1 + 0.2]})
    (accepted,) = order(
        venue, *frame.iloc[0], at=venue.now, hidden=np.bool_(False), valid_until=pd.Timestamp("2024-03-04")
    )
    assert (accepted.id, accepted.quantity, accepted.price) == ("7", 100, Decimal("10.3"))
    (accepted,) = order(
        venue, np.int8(8), np.str_("sell"), np.uint64(1), np.float32(11.1), at=np.datetime64("2024-03-02T04:00")
    )
    assert (accepted.price, accepted.at.hour) == (Decimal("11.1"), 4)
    venue.advance(np.timedelta64(1, "h"))
    venue.advance(pd.Timedelta("1h"))
    assert venue.now.hour == 6


@pytest.mark.parametrize(
    "value",
    [float("nan"), np.nan, np.inf, pd.NA, pd.NaT, np.datetime64("NaT", "ns"), 10.1234567, object()],
    ids=lambda each: type(each).__name__,
)
def test_what_is_no_value_is_refused_by_its_fields_name(value):
    with pytest.raises(CorroError, match="`price`"):
        order(market(), "1", "buy", 1, value)


def test_a_whole_decimal_is_a_quantity_and_other_slips_are_named():
    assert order(market(), "1", "buy", Decimal("100.0"), "10")[0].quantity == 100
    slips = {
        "`quantity`": {"quantity": Decimal("1.5")},
        "`at` must be a datetime": {"at": 5},
        "`id` must be text": {"id": 1.5},
        "`origin`: expected `object`": {"origin": "x"},
        "ud800": {"id": "\ud800"},
    }
    for said, slip in slips.items():
        with pytest.raises(CorroError, match=said):
            order(market(), **{"id": "1", "side": "buy", "quantity": 1, "price": "10"} | slip)


@pytest.mark.parametrize("fork", [Venue.fork, copy.copy, copy.deepcopy, lambda each: pickle.loads(pickle.dumps(each))])
@pytest.mark.parametrize("write", [extended, supervised])
def test_a_fork_goes_on_as_its_venue_does_and_apart_from_it(fork, write):
    def play(venue, lines):
        return [venue.send(line["do"], **{k: v for k, v in line.items() if k != "do"}) for line in lines]

    lines = write(1)
    venue, half = Venue(lines[0]["at"], seed=1), len(lines) // 2
    play(venue, lines[:half])
    other, before = fork(venue), venue.orders()
    after = play(other, lines[half:])
    assert venue.orders() == before
    assert (play(venue, lines[half:]), venue.tables()) == (after, other.tables())


def test_live_orders_say_what_is_ahead_and_a_book_has_a_depth():
    venue = market()
    order(venue, "hidden", "buy", 7, "10", hidden=True)
    order(venue, "iceberg", "buy", 100, "10", peak=10)
    for id, price in (("same", "10"), ("lower", "9"), ("lowest", "8")):
        order(venue, id, "buy", 5, price, "B")
    order(venue, "s", "sell", 4, "10", "C")
    assert [(each.id, each.open, each.ahead) for each in venue.orders()][:3] == [
        ("hidden", 7, 101),
        ("iceberg", 96, 0),
        ("same", 5, 6),
    ]
    assert pd.DataFrame(venue.orders(member="B")).ahead.tolist() == [6, 0, 0]
    assert [venue.book("X", depth=n).bids for n in (0, 2, 9)] == [[], [(10, 11), (9, 5)], venue.book("X").bids]
    with pytest.raises(CorroError, match="`depth`"):
        venue.book("X", depth=-1)


def test_a_venue_explains_an_auction_and_saves_a_log_that_gives_the_same_tables(tmp_path):
    venue = market("2024-03-04T08:40", ())
    order(venue, "b", "buy", 300, "10.1")
    order(venue, "s", "sell", 200, "10", "B")
    with pytest.raises(CorroError, match="no auction of X"):
        venue.explain("X")
    venue.advance("2024-03-04T10:00")
    venue.send("modify", symbol="X", member="A", id="b", quantity=250)
    venue.send("cancel", symbol="X", member="A", id="b")
    order(venue, "off", "buy", 1, "10.01")
    for _ in range(1200):  # more than one batch
        venue.advance(MS)
    assert "200 shares traded at 10.10" in venue.explain("X").text
    venue.save(folder := tmp_path / "saved")
    with pytest.raises(CorroError, match="a log here already"):
        venue.save(folder)
    assert "Whole and reproduced" in support.corro("audit", "verify", folder).stdout
    found = venue.tables()
    assert pl.DataFrame(found["orders"]).select("event", "id", "price", "quantity", "open").rows() == [
        ("accepted", "b", 10.1, 300, 300),
        ("accepted", "s", 10, 200, 200),
        ("filled", "b", 10.1, 200, 100),
        ("filled", "s", 10.1, 200, 0),
        ("modified", "b", 10.1, 250, 50),
        ("cancelled", "b", 10.1, 50, 0),
        ("rejected", "off", None, None, None),
    ]
    assert found["quotes"].to_pandas().bid_quantity.fillna(0).tolist() == [0, 300, 300, 100, 50, 0]
    assert found["auctions"].to_pandas().price.tolist() == [10.1]
    (tmp_path / "again.jsonl").write_text(support.corro("audit", "export", folder).stdout)
    support.corro("audit", "export", folder, "--parquet", tmp_path / "a")
    support.corro("run", tmp_path / "again.jsonl", "--parquet", tmp_path / "b")
    for name, table in corro.tables(folder).items():
        files = [pl.read_parquet(tmp_path / each / f"{name}.parquet") for each in "ab"]
        assert (table.equals(found[name]), *(file.equals(pl.DataFrame(table)) for file in files)) == (True, True, True)


class Sniper(Agent):
    def on_start(self):
        self.told = []

    def on_feed(self, event):
        if isinstance(event, events.Depth) and any(size for *_, size in event.changes):
            self.send("order", symbol="X", id="1", side="buy", quantity=5, price="20", execution="ioc")

    def on_fill(self, fill):
        self.told.append((f"{self.now:%S.%f}", fill.quantity, fill.counterparty))

    def on_report(self, event):
        self.told.append(type(event).__name__)


class Seller(Agent):
    def on_start(self):
        self.wake(dt.timedelta(seconds=1))

    def on_wake(self):
        self.send("order", symbol="X", id="1", side="sell", quantity=5, price=self.random.randint(1000, 1999) / 100)


def price_paid(run):
    return run.venue.tables()["trades"]["price"].to_pylist()


def test_the_quicker_agent_gets_the_trade_and_hears_of_it_after_its_latency():
    agents = [Sniper("SLOW", 5 * MS), Sniper("FAST", 2 * MS), Seller("S", MS)]
    slow, fast, _ = Simulation(market(), agents, dt.timedelta(minutes=1)).run(1).agents
    assert (slow.told, fast.told) == (["Accepted", "Cancelled"], ["Accepted", ("01.007000", 5, None)])


def test_seeds_give_the_same_runs_wherever_they_run():
    venue = market()
    simulation = Simulation(venue, [Sniper("B"), Seller("S")], "2024-03-02T04:00")
    here = [price_paid(simulation.run(seed)) for seed in range(4)]
    with ThreadPoolExecutor() as executor:
        assert simulation.run_many(np.arange(4), price_paid, executor) == here
    assert list(map(price_paid, simulation.run_many(range(4)))) == here
    assert (len({price for (price,) in here}), venue.now.hour) == (4, 3)


def test_an_agents_bad_command_names_it():
    class Careless(Agent):
        def on_start(self):
            self.send("order", symbol="X")

    with pytest.raises(CorroError, match=r"the agent C: .*`id`"):
        Simulation(market(), [Careless("C")], MS).run(1)


def test_a_simulation_shows_agents_what_becomes_of_orders_from_before_it():
    class Watcher(Agent):
        def on_start(self):
            self.changes = []
            self.send("order", symbol="X", id="1", side="buy", quantity=30, price="10")

        def on_feed(self, event):
            self.changes += getattr(event, "changes", [])

    venue = market()
    order(venue, "1", "sell", 100, "10", "B")
    (watcher,) = Simulation(venue, [Watcher("A")], dt.timedelta(seconds=1)).run(1).agents
    assert watcher.changes == [("asks", 10, 100), ("asks", 10, 70)]
