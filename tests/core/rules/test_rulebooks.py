"""Users' own rulebook files."""

import datetime as dt
import json

import pytest

from corro import CorroError, Venue, events
from corro.sources import outputs_of
from corro_log.embedded import EmbeddedLog
from corro_replay.play import Player, open_scenario
from corro_replay.settings import Settings

SELF_TRADE = "[continuous.features]\nself_trade = true"
OWN_CALENDAR = 'holidays = "none"\n'
HALF_DAY = """half_days = [2024-03-04]
[continuous]
half_day_closing_auction = 13:55:00
half_day_close = 14:00:00
[fixing]
half_day_fixings = [11:00:00]
"""


def test_a_rulebook_keeps_what_it_does_not_change_and_cites_where_it_came_from(market, rulebook):
    acme = market(rulebooks=rulebook('validity_days = 5\n[sections]\nvalidity = "Mine, article 3"'))
    acme.buy("A", "a", 100, "10", valid_until="2024-03-10")
    assert acme.last(events.Rejected).text == "`valid_until` must be from 2024-03-04 to 2024-03-09 (Mine, article 3)"
    assert acme.buy("A", "a", 100, "10.05") == ["refused: tick"]
    assert acme.last(events.Rejected).rule == "Mine, after 5/2020 §5.6"


def test_a_rulebook_takes_over_its_segment_on_its_date(market, rulebook):
    acme = market(rulebooks=rulebook("from = 2024-03-05\nstatic_range = 20"))
    assert acme.book().static_high == 11
    acme.until("10:00", days=1)
    assert acme.book().static_high == 12


def test_a_new_segment_runs_beside_the_others(market, rulebook):
    acme = market(rulebooks=rulebook('segment = "mine"\nstatic_range = 20'), segment="mine")
    acme.send("list", symbol="GROW", segment="growth", reference_price="10")
    assert (acme.book().static_high, acme.venue.book("GROW").static_high) == (12, 11)


def test_a_rulebook_sent_in_a_session_reaches_listed_instruments_at_midnight(market):
    acme = market()
    assert acme.send("rulebook", rulebook={"name": "Mine", "extends": "5/2020", "static_range": 20}) == []
    assert acme.book().static_high == 11
    acme.until("00:00", days=1)
    assert acme.last(events.Listed).rulebook == "Mine"
    assert acme.book().static_high == 12


def test_a_stored_log_holds_its_rulebook(rulebook, tmp_path):
    (path,), scenario, data = rulebook('currency = "USD"\nstatic_range = 20'), tmp_path / "day.jsonl", tmp_path / "data"
    listing = {"at": "2024-03-04T10:00", "do": "list", "symbol": "ACME", "segment": "growth", "reference_price": "10"}
    scenario.write_text(json.dumps(listing))
    with open_scenario(str(scenario)) as file, EmbeddedLog(data, write=True) as log:
        played = [event for output in Player(file, Settings([path]), log).play() for event in output.decided()]
    path.unlink()
    with outputs_of(str(data), Settings()) as (_, outputs):
        stored = list(outputs)
    assert [event for output in stored for event in output.decided()] == played
    commands = [record.command for output in stored for record in output.records]
    mine = [command.rulebook for command in commands if hasattr(command, "rulebook")][-1]
    assert (mine.name, mine.currency, mine.static_range) == ("Mine", "USD", 20)


def test_hours_of_ones_own(market, rulebook):
    hours = "opening_auction = 07:00:00\nopen = 08:00:00\nclosing_auction = 16:30:00\nclose = 16:40:00"
    acme = market("06:00", rulebooks=rulebook(f"[continuous]\n{hours}\nvolatility_seconds = 60"))
    assert acme.until("10:00") == ["07:00 opening_auction", "08:00 continuous"]
    assert acme.cross(500, "10.8") == ["10:00 volatility_auction"]
    assert acme.until("18:00") == [
        "auction: A buys 500 at 10.8 from B",
        "10:01 continuous",
        "16:30 closing_auction",
        "closes at 10.8",
        "16:40 closed",
    ]


def test_fixings_of_ones_own(market, rulebook):
    acme = market("09:00", rulebooks=rulebook("[fixing]\nfixings = [10:00:00, 11:00:00, 13:00:00]"), mode="fixing")
    assert acme.until("18:00") == ["10:00 fixing_auction", "11:00 fixing_auction", "closes at 10", "13:00 closed"]


@pytest.mark.parametrize(
    ("mode", "half_day", "next_day"),
    [
        ("continuous", ["13:55 closing_auction", "closes at 10", "14:00 closed"], "17:35 closed"),
        ("fixing", ["closes at 10", "11:00 closed"], "16:00 closed"),
    ],
)
def test_a_half_day_closes_early(market, rulebook, mode, half_day, next_day):
    acme = market(rulebooks=rulebook(HALF_DAY), mode=mode)
    assert acme.until("18:00") == half_day
    assert acme.until("18:00", days=1)[-1] == next_day


@pytest.mark.parametrize(
    ("changes", "close"),
    [("validity_days = 5", "14:00"), (OWN_CALENDAR, "17:35"), ("[continuous]\nopen = 09:30:00", "17:35")],
)
def test_madrids_half_days_go_with_its_calendar_and_hours(market, rulebook, changes, close):
    assert market(day="2024-12-24", rulebooks=rulebook(changes)).until("18:00")[-1] == f"{close} closed"


def test_tables_of_ones_own(market, rulebook):
    acme = market(rulebooks=rulebook("ticks = [[0, 0.25], [10, 0.5]]\nblock_sizes = [[0, 500], [1000, 900]]"), adt=1000)
    assert acme.buy("A", "a", 1, "9.75") + acme.buy("A", "b", 1, "10.25") == ["A a accepted", "refused: tick"]
    assert acme.report("block", 89, "10") + acme.report("block", 90, "10") == [
        "refused: minimum_value",
        "A r awaits confirmation",
    ]


def test_a_window_is_replaced_whole(market, rulebook):
    acme = market("18:00", rulebooks=rulebook("[continuous.windows]\nblock = { until = 19:00:00 }"))
    assert acme.report("block", 1500, "10") == ["A r awaits confirmation"]
    assert acme.report("option", 1, "10", id="o", strike="10", contract_quantity=1) == ["A o awaits confirmation"]


def test_hours_follow_the_rulebooks_time_zone_through_its_clock_change(market, rulebook):
    acme = market("08:30", "2024-03-08", rulebook('time_zone = "America/New_York"'))
    assert acme.last(events.Phase).at == dt.datetime(2024, 3, 8, 13, 30, tzinfo=dt.UTC)
    acme.until("08:30", days=3)
    assert acme.last(events.Phase).at == dt.datetime(2024, 3, 11, 12, 30, tzinfo=dt.UTC)


def test_a_running_venue_refuses_a_rulebook_for_another_time_zone(market):
    lisbon = {"name": "Mine", "extends": "5/2020", "time_zone": "Europe/Lisbon"}
    assert market().send("rulebook", rulebook=lisbon) == ["refused: invalid"]


@pytest.mark.parametrize(
    ("setting", "day", "phase"),
    [
        ("", "2024-03-29", "closed"),
        ("", "2024-04-25", "continuous"),
        ('holidays = "none"', "2024-03-29", "continuous"),
        ('holidays = "PT"', "2024-04-25", "closed"),
        ('holidays = "XNYS"', "2024-07-04", "closed"),
        ("closed_days = [2024-04-25]", "2024-04-25", "closed"),
    ],
)
def test_holidays_of_ones_own(market, rulebook, setting, day, phase):
    assert market(day=day, rulebooks=rulebook(setting)).book().phase == phase


def test_a_feature_is_switched_off_on_its_own(market, rulebook):
    acme = market(rulebooks=rulebook("[continuous.features]\nhidden = false"))
    assert acme.buy("A", "a", 2000, "10", hidden=True) == ["refused: not_available"]
    assert acme.buy("A", "a", 2000, "10", peak=100) == ["A a accepted"]


def test_a_fixing_can_take_icebergs(market, rulebook):
    acme = market(rulebooks=rulebook("[fixing.features]\niceberg = true", "6/2023"), segment="scaleup")
    acme.buy("A", "a", 300, "10", peak=100)
    acme.sell("B", "b", 300, "10")
    assert acme.until("12:00") == ["auction: A buys 300 at 10 from B", "closes at 10", "12:00 closed"]


@pytest.mark.parametrize(
    ("instruction", "answer"),
    [
        ("reject_incoming", ["refused: self_trade"]),
        ("cancel_both", ["A own cancelled 100: self_trade", "refused: self_trade"]),
        (
            "cancel_resting",
            ["A own cancelled 100: self_trade", "A a accepted", "continuous: A buys 100 at 10.1 from B"],
        ),
        (None, ["A a accepted", "continuous: A buys 100 at 10 from A"]),
    ],
)
def test_self_trade_prevention_in_continuous_trading(market, rulebook, instruction, answer):
    acme = market(rulebooks=rulebook(SELF_TRADE))
    acme.sell("A", "own", 100, "10", self_trade="reject_incoming")
    acme.sell("B", "b", 100, "10.1", self_trade="reject_incoming")
    assert acme.buy("A", "a", 100, "10.1", self_trade=instruction) == answer


def test_self_trade_prevention_goes_by_price_even_where_another_order_stands_first(market, rulebook):
    acme = market(rulebooks=rulebook(SELF_TRADE))
    acme.sell("B", "b", 100, "10")
    acme.sell("A", "own", 100, "10.1", self_trade="reject_incoming")
    assert acme.buy("A", "a", 100, "9.9", self_trade="reject_incoming") == ["A a accepted"]
    assert acme.send("modify", member="A", id="a", price="10.1") == ["refused: self_trade"]
    assert acme.send("modify", member="A", id="a", price="10") == [
        "A a modified",
        "continuous: A buys 100 at 10 from B",
    ]


def test_a_rulebook_can_require_the_statements_on_blocks_and_options(market, rulebook):
    acme = market(rulebooks=rulebook("statements_required = true"))
    assert acme.report("block", 1500, "10") == ["refused: invalid"]
    assert acme.report("block", 1500, "10", single_client=True) == ["A r awaits confirmation"]
    assert acme.confirm() == ["refused: invalid"]
    assert acme.confirm(single_client=True) == ["block: A buys 1500 at 10 from B"]
    acme.until("18:00")
    option = {"id": "o", "strike": "10", "contract_quantity": 1}
    assert acme.report("option", 1, "10", **option) == ["refused: invalid"]
    assert acme.report("option", 1, "10", **option, contract="K", contract_parties=["A", "B"]) == [
        "A o awaits confirmation"
    ]


def test_a_rulebook_can_require_the_statement_on_a_first_subscription(market, rulebook):
    fund = market(rulebooks=rulebook("statements_required = true", "5/2016"), segment="funds", kind="hedge_fund")
    assert fund.buy("A", "a", 1, "10") + fund.buy("A", "a", 1, type="nav") == ["refused: invalid"] * 2
    assert fund.buy("A", "a", 1, "10", first_subscription=False) == ["A a accepted"]
    assert fund.sell("A", "b", 1, type="nav") == ["A b accepted"]


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ("static_rnage = 5", "unknown setting `static_rnage`"),
        ("[continuous.features]\nicebergs = true", "unknown setting `icebergs`, at `continuous.features`"),
        ('[sections]\nticks = "§1"', "`sections` has no topic `ticks`; did you mean `tick`?"),
        ("static_range = ten", "line 3"),
        ("static_range = -1", "`static_range` must lie between 0 and"),
        ("static_range = -1", "`static_range` must lie between 0 and 10^15"),
        ("static_range = nan", "`static_range` must lie between 0 and 10^15"),
        ("minimum_price = 0.0000001", "with at most 6 decimals"),
        ("validity_days = -1", "at `validity_days`"),
        ('currency = "euro"', "`currency` is three capital letters, such as EUR"),
        ('modes = ["dark"]', "'dark', at `modes[0]`"),
        ('time_zone = "Madrid"', "'Madrid' is no time zone"),
        ('holidays = "Spain!"', "`holidays` is 'Spain!'; give a market"),
        ('reports_lapse = "8pm"', "a time is written like 08:30:00, at `reports_lapse`"),
        ("reports_lapse = 20:00:00.5", "`reports_lapse` must be a local time in whole seconds"),
        ("[continuous]\nopen = 08:00:00", "the hours must rise, but 08:00:00 follows 08:30:00, at `continuous`"),
        ("[fixing]\nfixings = [12:00:00, 11:00:00]", "the hours must rise, but 11:00:00 follows 12:00:00, at `fixing`"),
        ("[continuous]\nclose = 23:58:00", "must be over by midnight"),
        (
            f"{OWN_CALENDAR}half_days = [2024-12-24]",
            "`half_days` needs `continuous.half_day_closing_auction` and `half_day_close`",
        ),
        (OWN_CALENDAR + HALF_DAY.partition("[fixing]")[0], "`half_days` needs `fixing.half_day_fixings`"),
        (HALF_DAY.replace("14:00", "13:00"), "a half day's hours must rise"),
        (HALF_DAY.replace("11:00", "08:00"), "a half day's hours must rise"),
        ("ticks = [[1, 0.01]]", "the first starts at 0"),
        ("ticks = [[0, 0]]", "a tick above 0 for each band"),
        ("ticks = [[0, 0.01, 0.01], [1, 0.01]]", "a tick above 0 for each band"),
        ("ticks = [[0, 0.01], [2, 0.02], [1, 0.05]]", "the prices in `ticks` must rise, but 1 follows 2"),
        ("ticks = [[0, 0.01], [1, 0.03]]", "1 in `ticks` must be a multiple of the ticks on both sides of it"),
        ("[fixing]\nliquidity_band = 7", "`fixing.liquidity_band` is past the 6 bands of `ticks`"),
        ("block_sizes = [[10, 500]]", "each row of `block_sizes` is [turnover from, minimum value]"),
        ("block_sizes = [[0, 500], [0, 600]]", "the turnovers in `block_sizes` must rise"),
        ("block_sizes = []", "blocks and hidden orders need `block_sizes`"),
        ("[fixing.features]\nvwap = true", "the feature `vwap` needs its hours in `windows.vwap`"),
        ("[fixing.features]\nmidpoint = true", "the feature `midpoint` needs continuous trading"),
        ("[fixing.features]\nioc = true", "the feature `ioc` needs continuous trading"),
        ("[fixing.windows]\nblock = { continuous_phase = true }", "`windows.block` cannot ask for `continuous_phase`"),
        ("[fixing.windows]\nblock = { from = 12:00:00, until = 11:00:00 }", "`from` and `until` must rise"),
        ("[fixing]\nfeatures.special = true\nwindows.special = {}", "need a [special] table"),
        ("[special]\npercent = 5", "missing setting `around`, at `special`"),
        (
            "[nav]\nkinds = []\nfrom = 16:00:00\nuntil = 09:00:00\nfirst_subscription_minimum = 0",
            "`from` and `until` must rise, but 09:00:00 follows 16:00:00, at `nav`",
        ),
    ],
)
def test_a_faulty_setting_is_named(rulebook, changes, cause):
    with pytest.raises(CorroError) as error:
        Venue("2024-03-04", rulebooks=rulebook(changes))
    assert cause in str(error.value)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (None, "No such file or directory; the circulars are 5/2016, 7/2017, 8/2018, 5/2020, 6/2023"),
        (b'extends = "5/2020"', "the rulebook needs a `name`"),
        (b'name = "Mine"', "missing setting `segment`"),
        (b'name = "Mine"\nextends = "1/1999"', "`extends` must be one of 5/2016"),
        (b'name = "Mine"\nextends = "6/2023"\nmodes = ["continuous"]', "the mode `continuous` needs a [continuous]"),
        ('name = "Mío"'.encode("latin-1"), "this is not UTF-8 text"),
        (b"#" * 50_000, "a rulebook may be at most 48 KiB"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_faulty_file_is_named(tmp_path, content, cause):
    path = tmp_path / "mine.toml"
    if content is not None:
        path.write_bytes(content)
    with pytest.raises(CorroError) as error:
        Venue("2024-03-04", rulebooks=[path])
    assert str(error.value).startswith(f"{path}: {cause}")
