"""Other markets' orders, sessions and allocation (docs/other-markets.md)."""

import pytest

from corro import CorroError, Venue, events
from tests.support import ROOT

EXAMPLES = ROOT / "examples/rulebooks"
PLAIN = {"rulebooks": ["plain"], "opens_in": "continuous"}
XETRA = {"rulebooks": [EXAMPLES / "xetra-like.toml"]}
TERMS = [
    {"post_only": True},
    {"type": "stop", "stop_price": "11", "price": None},
    {"type": "stop_limit", "stop_price": "11"},
    {"execution": "at_open"},
    {"execution": "at_close"},
    {"execution": "auction_only"},
    {"expire_time": "2024-03-04T12:00"},
    {"good_till_cancelled": True},
    {"self_trade": "cancel_resting", "self_trade_by": "client"},
]


@pytest.mark.parametrize("circular", ["5/2016", "7/2017", "8/2018", "5/2020", "6/2023"])
@pytest.mark.parametrize("terms", TERMS, ids=str)
def test_no_circular_has_them(market, circular, terms):
    acme = market(
        "08:45", rulebooks=[circular], segment={"8/2018": "funds", "6/2023": "scaleup"}.get(circular, "growth")
    )
    assert acme.buy("A", "a", 100, **{"price": "10"} | terms) == ["refused: not_available"]
    assert acme.buy("A", "b", 100, "10") == ["A b accepted"]


def test_post_only_never_takes(market):
    acme = market(**PLAIN)
    acme.sell("B", "s", 10, "10")
    assert acme.buy("A", "a", 10, "10", post_only=True) == ["refused: would_cross"]
    assert acme.buy("A", "b", 10, "9", post_only=True) == ["A b accepted"]
    assert acme.send("modify", member="A", id="b", price="10") == ["refused: would_cross"]
    assert acme.sell("C", "c", 10, "9")[1:] == ["continuous: A buys 10 at 9 from C"]


def test_stops_enter_after_the_order_that_reached_them_the_first_reached_first(market):
    acme = market(**PLAIN)
    for price in ("10", "11", "12"):
        acme.sell("S", price, 10, price)
    for id, price in (("far", "11"), ("near", "10"), ("young", "10"), ("beyond", "13")):
        acme.buy("A", id, 1, type="stop", stop_price=price)
    assert acme.book().bids == []
    assert [text.partition(":")[0] for text in acme.buy("B", "b", 15, "11")] == [
        *("B b accepted", "continuous", "continuous"),
        *("A near activated", "continuous", "A young activated", "continuous", "A far activated", "continuous"),
    ]


def test_a_range_interrupts_a_cascade(market):
    acme = market(dynamic_range=2, **XETRA)
    acme.sell("S", "near", 1, "10")
    acme.sell("S", "far", 5, "10.5")
    acme.buy("A", "stop", 5, type="stop", stop_price="10")
    assert acme.buy("B", "b", 1, "10")[2:] == ["A stop activated", "10:00 volatility_auction"]
    assert "auction: A buys 5 at 10.5 from S" in acme.until("10:03")


def test_a_cascade_of_a_hundred_thousand():
    venue = Venue("2024-03-04T10:00", rulebooks=["plain"])
    venue.send("list", symbol="ACME", segment="growth", reference_price="1")
    for step in range(1, 100_002):
        venue.send("order", symbol="ACME", member="S", id=str(step), side="sell", quantity=1, price=step)
        venue.send(
            "order", symbol="ACME", member="A", id=str(step), side="buy", quantity=1, type="stop", stop_price=step
        )
    happened = venue.send("order", symbol="ACME", member="B", id="b", side="buy", quantity=1, price=1)
    assert [each.price for each in happened if isinstance(each, events.Trade)] == list(range(1, 100_002))


def test_orders_for_auctions_wait_outside_the_book(market):
    acme = market("08:45", **XETRA)
    for execution in ("at_open", "auction_only", "at_close"):
        acme.buy("A", execution, 10, "10", execution=execution)
    assert acme.until("10:00") == ["09:00 continuous", "A at_open cancelled 10: expired", "A auction_only deactivated"]
    assert acme.buy("A", "late", 10, "10", execution="at_open") == ["refused: wrong_phase"]
    assert acme.sell("B", "s", 15, "10") == ["B s accepted"]
    assert acme.until("13:05") == [
        *("13:00 intraday_auction", "A auction_only activated"),
        *("auction: A buys 10 at 10 from B", "13:02 continuous"),
    ]
    assert acme.until("17:31") == ["17:30 closing_auction", "A at_close activated"]


def test_trading_at_last_is_at_the_closing_price_alone(market):
    acme = market("17:31", **XETRA)
    acme.buy("A", "a", 20, "10.1")
    acme.sell("B", "b", 10, "10.1")
    assert acme.until("17:36") == ["auction: A buys 10 at 10.1 from B", "17:35 trading_at_last"]
    assert acme.sell("B", "c", 5, "10") == ["refused: wrong_phase"]
    assert acme.sell("B", "d", 5, type="market")[1:] == ["continuous: A buys 5 at 10.1 from B"]
    assert {"closes at 10.1", "17:40 closed"} <= set(acme.until("18:00"))


def test_validity_ends_to_the_instant_or_with_the_rulebooks_longest(market, rulebook):
    acme = market(rulebooks=rulebook("validity_days = 3", "plain"), opens_in="continuous")
    acme.buy("A", "timed", 1, "9", expire_time="2024-03-04T12:00:00.5")
    acme.buy("A", "lasting", 1, "9", good_till_cancelled=True)
    assert acme.buy("A", "far", 1, "9", expire_time="2024-03-08T12:00") == ["refused: validity"]
    assert acme.until("12:00:00.499") == []
    assert acme.until("12:00:00.5") == ["A timed cancelled 1: expired"]
    assert "A lasting cancelled 1: expired" not in acme.until("23:00", days=3)
    assert "A lasting cancelled 1: expired" in acme.until("01:00", days=1)


@pytest.mark.parametrize(
    ("by", "how", "last"),
    [
        ("member", "reject_incoming", ["A in cancelled 15: self_trade"]),
        ("member", "cancel_resting", ["A own cancelled 5: self_trade"]),
        ("member", "cancel_both", ["A own cancelled 5: self_trade", "A in cancelled 15: self_trade"]),
        ("client", "cancel_both", ["continuous: A buys 5 at 10.1 from A"]),
    ],
)
def test_self_trade_prevention_acts_at_the_match(market, by, how, last):
    acme = market(**PLAIN)
    acme.sell("B", "other", 5, "10")
    acme.sell("A", "own", 5, "10.1", client=1)
    said = acme.buy("A", "in", 20, "10.1", client=2, self_trade=how, self_trade_by=by)
    assert said == ["A in accepted", "continuous: A buys 5 at 10 from B", *last]


def test_a_break_takes_only_cancellations(market, rulebook):
    acme = market("11:00", rulebooks=rulebook("[continuous]\nbreaks = [[11:30:00, 12:30:00]]"))
    acme.buy("A", "a", 10, "10")
    assert acme.until("12:00") == ["11:30 break"]
    assert acme.buy("A", "b", 10, "10") == ["refused: wrong_phase"]
    assert acme.send("cancel", member="A", id="a") == ["A a cancelled 10: member"]
    assert acme.until("13:00")[-1].endswith("continuous")


def test_batches_are_a_tenth_of_a_second_apart(market):
    acme = market("10:00:00.01", rulebooks=[EXAMPLES / "batch.toml"], opens_in="batch_auction")
    assert acme.cross(10, "10") == acme.until("10:00:00.099") == []
    assert "auction: A buys 10 at 10 from B" in acme.until("10:00:00.1")


def test_pro_rata_rounds_down_and_gives_the_rest_to_the_oldest(market, rulebook):
    acme = market(rulebooks=rulebook('[continuous]\nallocation = "pro_rata"', "plain"), opens_in="continuous")
    for member, quantity in (("A", 10), ("B", 20), ("C", 70)):
        acme.sell(member, "s", quantity, "10")
    acme.buy("D", "b", 19, "10")
    assert [(each.seller, each.quantity) for each in acme.every(events.Trade)] == [("A", 2), ("B", 4), ("C", 13)]


def test_any_days_of_the_week(market, rulebook):
    acme = market(day="2024-03-03", rulebooks=rulebook('weekdays = ["sun", "mon", "tue", "wed", "thu"]'))
    assert acme.cross(10, "10") == ["continuous: A buys 10 at 10 from B"]
    acme.until("10:00", days=5)
    assert acme.book().phase == "closed"


def test_the_american_example_keeps_new_yorks_hours_and_holidays(market):
    acme = market("09:31", day="2024-07-03", rulebooks=[EXAMPLES / "us-like.toml"])
    assert (acme.book().phase, acme.buy("A", "a", 1, "10.001")) == ("continuous", ["refused: tick"])
    acme.until("10:00", days=1)
    assert acme.book().phase == "closed"


@pytest.mark.parametrize(
    ("extends", "changes", "cause"),
    [
        ("5/2020", "[continuous]\nbreaks = [[08:00:00, 10:00:00]]", "after `open`"),
        (
            "5/2020",
            "[continuous]\nbreaks = [[11:00:00, 12:00:00]]\nintraday_auctions = [[11:30:00, 11:35:00]]",
            "overlap",
        ),
        ("plain", "[continuous]\nat_last_seconds = 60", "needs a closing auction"),
        ("5/2020", "[fixing]\nbatch_milliseconds = 99", "batch_milliseconds"),
        ("5/2020", "[fixing]\nfeatures = { post_only = true }", "post_only"),
        ("plain", '[continuous]\nallocation = "size"', "allocation"),
    ],
)
def test_a_timetable_that_cannot_be_kept_is_refused(rulebook, extends, changes, cause):
    with pytest.raises(CorroError, match=cause):
        Venue("2024-03-04T08:00", rulebooks=rulebook(changes, extends))


def own_rulebook(tmp_path, text, base="5/2020"):
    (path := tmp_path / "own.toml").write_text(f'name = "Own"\nextends = "{base}"\n{text}')
    return [path]


def test_a_stop_is_valued_at_its_stop_price(market):
    acme = market(**PLAIN, max_value="1000")
    assert acme.buy("A", "far", 90, type="stop", stop_price="50") == ["refused: max_value"]
    assert acme.buy("A", "near", 90, type="stop", stop_price="11") == ["A near accepted"]


def test_a_daily_limit_with_no_static_range_asks_for_a_limit(market):
    acme = market(**PLAIN)
    acme.venue.send("admit", member="A", max_daily_value="1000000")
    assert acme.sell("A", "a", 1, type="stop", stop_price="9") == ["refused: max_daily_value"]
    assert acme.last(events.Rejected).text.startswith("with no static range")


def test_a_stop_leaves_no_crossed_book_in_trading_at_last(market):
    acme = market("17:00", **XETRA)
    acme.sell("S", "high", 100, "10.2")
    acme.buy("A", "stop", 100, "10.5", type="stop_limit", stop_price="10")
    acme.until("17:31")
    acme.cross(600, "10")
    acme.until("17:36")
    assert (acme.last(events.Phase).phase, acme.last(events.Cancelled).reason) == ("trading_at_last", "no_price")
    assert acme.book().bids == []


def test_batches_do_not_walk_the_static_range(market, tmp_path):
    rulebooks = own_rulebook(tmp_path, "[fixing]\nbatch_milliseconds = 1000")
    acme = market(rulebooks=rulebooks, mode="fixing")
    acme.cross(1, "11")
    acme.until("10:01")
    assert acme.last(events.Trade).price == 11
    assert acme.buy("A", "higher", 1, "12") == ["refused: static_range"]


def test_a_half_day_cuts_a_break_short(tmp_path):
    hours = "breaks = [[12:00:00, 15:00:00]]\nhalf_day_closing_auction = 13:55:00\nhalf_day_close = 14:00:00"
    venue = Venue("2024-12-24T08:00", rulebooks=own_rulebook(tmp_path, f"[continuous]\n{hours}"), random_end=0)
    venue.send("list", symbol="A", segment="growth", reference_price="10")
    phases = [
        f"{each.at:%H:%M} {each.phase}" for each in venue.advance("2024-12-24T15:00") if type(each) is events.Phase
    ]
    assert phases[-3:] == ["12:00 break", "13:55 closing_auction", "14:00 closed"]


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        ("[fixing]\nstart = 00:00:00\nfixings = [12:00:00]\nclosing_quantity = 1", "add `modes"),
        ('weekdays = ["Monday"]', "there are: fri, mon"),
        ('[continuous]\nallocation = "prorata"', "pro_rata"),
        ("breaks = []", r"it belongs in `\[continuous\]`"),
        ("[continuous]\nstop = true", r"it belongs in `\[continuous.features\]`"),
        ("[continuous]\nweekdays = []", "above the first table"),
    ],
)
def test_a_mistake_in_a_rulebook_says_how_to_mend_it(tmp_path, text, advice):
    with pytest.raises(CorroError, match=advice):
        Venue("2024-03-04T10:00", rulebooks=own_rulebook(tmp_path, text, "plain"))
