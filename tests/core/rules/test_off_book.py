"""Trades that members agree between themselves and report (5/2020 §7; 7/2017 §11; 5/2016 §7)."""

import pytest

from corro import events
from corro_messages.versions import Change
from tests.changes import mends

BLOCK = "block: A buys 1500 at 10 from B"
IN_2018 = "2018-03-05"
OPTION = {"strike": "12", "contract_quantity": 100}


def test_a_report_trades_when_its_counterparty_confirms(market):
    acme = market()
    assert acme.report("block", 1500, "10") == ["A r awaits confirmation"]
    assert acme.confirm() == [BLOCK]
    assert acme.confirm(id="again") == ["refused: unknown_order"]


def test_a_member_that_is_its_own_counterparty_needs_no_confirmation(market):
    acme = market()
    assert acme.report("block", 1500, "10", counterparty="A") == ["block: A buys 1500 at 10 from A"]
    assert (acme.last(events.Trade).buy_id, acme.last(events.Trade).sell_id) == ("r", "r")


def test_only_the_counterparty_can_decline(market):
    acme = market()
    acme.report("block", 1500, "10")
    assert acme.send("decline", member="C", reporter="A", report="r") == ["refused: unknown_order"]
    assert acme.send("decline", member="B", reporter="A", report="r") == ["A r cancelled 1500: declined"]
    assert acme.confirm() == ["refused: unknown_order"]


def test_only_the_reporter_can_withdraw(market):
    acme = market()
    acme.report("block", 1500, "10")
    assert acme.send("withdraw", member="B", id="r") == ["refused: unknown_order"]
    assert acme.send("withdraw", member="A", id="r") == ["A r cancelled 1500: member"]
    assert acme.confirm() == ["refused: unknown_order"]


def test_once_confirmed_a_report_can_be_withdrawn_but_not_declined(market):
    acme = market("18:00", IN_2018)
    acme.report("authorised", 10, "20", ground="merger")
    assert acme.confirm() == ["A r awaits authorisation"]
    assert acme.send("decline", member="B", reporter="A", report="r") == ["refused: unknown_order"]
    assert acme.send("withdraw", member="A", id="r") == ["A r cancelled 10: member"]
    assert acme.send("authorise", member="A", id="r") == ["refused: unknown_order"]


def test_what_is_unconfirmed_or_unauthorised_lapses_at_eight(market):
    acme = market("18:00", IN_2018)
    acme.report("authorised", 10, "20", ground="dispute")
    acme.confirm()
    acme.report("special", 5000, "10", id="s")
    assert acme.until("19:59:59") == []
    assert acme.until("20:00") == ["A r cancelled 10: lapsed", "A s cancelled 5000: lapsed"]


def test_a_reports_id_is_taken_for_the_day_but_is_free_for_an_order(market):
    acme = market()
    acme.report("block", 1500, "10")
    acme.send("withdraw", member="A", id="r")
    assert acme.report("block", 1500, "10") == ["refused: duplicate_id"]
    assert acme.buy("A", "r", 1, "10") == ["A r accepted"]
    acme.until("10:00", days=1)
    assert acme.report("block", 1500, "10") == ["A r awaits confirmation"]


def test_the_conditions_are_checked_again_on_confirming(market):
    acme = market()
    acme.report("block", 1500, "10")
    acme.send("set", adt="50000")
    assert acme.confirm() == ["refused: minimum_value"]
    acme.send("set", adt="0")
    assert acme.confirm() == [BLOCK]


def test_a_halt_stops_every_step_but_backing_out(market):
    acme = market("18:00", IN_2018)
    acme.report("authorised", 10, "20", ground="other", id="own", counterparty="A")
    acme.report("special", 5000, "10")
    acme.send("halt")
    assert acme.report("special", 5000, "10", id="new") == ["refused: wrong_phase"]
    assert acme.confirm() == ["refused: wrong_phase"]
    assert acme.send("authorise", member="A", id="own") == ["refused: wrong_phase"]
    assert acme.send("decline", member="B", reporter="A", report="r") == ["A r cancelled 5000: declined"]
    assert acme.send("withdraw", member="A", id="own") == ["A own cancelled 10: member"]


def test_nothing_is_reported_on_a_day_with_no_session(market):
    assert market("18:00", "2024-03-09").report("option", 100, "12", **OPTION) == ["refused: wrong_phase"]


def test_a_reported_trade_moves_no_price(market):
    acme = market()
    acme.report("block", 1500, "13", counterparty="A")
    assert acme.cross(100, "10") == ["continuous: A buys 100 at 10 from B"]
    assert "closes at 10" in acme.until("18:00")


def test_a_block_stays_near_the_dynamic_price_unless_it_is_waived(market):
    acme = market(max_deviation="5")
    assert acme.report("block", 1500, "10.6") == ["refused: max_deviation"]
    acme.send("waive", member="A", ids=["w"])
    assert acme.report("block", 1500, "10.6", id="w") == ["A w awaits confirmation"]
    acme.cross(1, "10.1")
    assert acme.report("block", 1500, "10.6") == ["A r awaits confirmation"]


@pytest.mark.parametrize(
    ("at", "answer"),
    [("08:59:59", "refused: wrong_phase"), ("09:00", "A r awaits confirmation"), ("17:30", "refused: wrong_phase")],
)
def test_a_fixing_share_takes_blocks_in_the_hours_of_continuous_trading(market, at, answer):
    assert market(at, mode="fixing").report("block", 1500, "10") == [answer]


def test_a_block_is_for_a_single_client_on_each_side(market):
    acme = market()
    assert acme.report("block", 1500, "10", single_client=False) == ["refused: invalid"]
    assert acme.report("block", 1500, "10", single_client=True) == ["A r awaits confirmation"]
    assert acme.confirm(single_client=False) == ["refused: invalid"]
    assert acme.confirm(single_client=True) == [BLOCK]


@pytest.mark.parametrize(("kind", "at"), [("block", "10:00"), ("special", "18:00"), ("authorised", "18:00")])
def test_a_liquidity_contract_trades_neither_blocks_nor_special_trades(market, kind, at):
    acme = market(at, IN_2018)
    assert acme.report(kind, 6000, "10", ground="size", liquidity_contract=True) == ["refused: not_available"]
    assert acme.report(kind, 6000, "10", ground="size") == ["A r awaits confirmation"]
    assert acme.confirm(liquidity_contract=True) == ["refused: not_available"]


def test_an_option_trade_is_between_its_contracts_parties(market):
    acme = market("18:00")
    assert acme.report("option", 100, "12", **OPTION, contract="K", contract_parties=["A", "C"]) == ["refused: invalid"]
    acme.report("option", 100, "12", **OPTION, contract="K", contract_parties=["B", "A"])
    assert acme.confirm() == ["option: A buys 100 at 12 from B"]


@pytest.mark.parametrize("half", [{"contract": "K"}, {"contract_parties": ["A", "B"]}])
def test_an_option_trade_names_its_contract_and_its_parties_together(market, half):
    assert market("18:00").report("option", 100, "12", **OPTION, **half) == ["refused: invalid"]


def test_before_2020_a_vwap_trade_needs_the_continuous_phase(market):
    acme, interval = market(day=IN_2018), {"from_": f"{IN_2018}T09:00", "to": f"{IN_2018}T11:00", "counterparty": "A"}
    acme.cross(100, "10")
    assert acme.report("vwap", 50, **interval) == ["vwap: A buys 50 at 10 from A"]
    acme.until("17:30")
    assert acme.report("vwap", 50, id="late", **interval) == ["refused: wrong_phase"]


def test_a_funds_trade_on_the_ground_of_size_is_worth_over_300000(market):
    fund = market("18:00", segment="funds")
    assert fund.report("authorised", 15_000, "20", ground="size") == ["refused: minimum_value"]
    fund.report("authorised", 15_001, "20", ground="size")
    fund.confirm()
    assert fund.send("authorise", member="A", id="r") == ["authorised: A buys 15001 at 20 from B"]


def test_a_special_trade_in_a_fund_is_near_the_reference_price_not_the_close(market):
    fund = market(segment="funds")
    fund.cross(200, "10.9")
    assert "closes at 10.9" in fund.until("18:00")
    assert fund.report("special", 20_000, "10.9") == ["refused: price"]
    assert fund.report("special", 20_000, "9.5") == ["A r awaits confirmation"]


@mends(Change.VWAP_AS_REPORTED)
def test_a_vwap_is_confirmed_only_at_the_price_that_was_reported(market):
    acme = market()
    acme.cross(100, "10")
    acme.report("vwap", 100, from_="2024-03-04T09:00", to="2024-03-04T17:00")
    acme.until("10:02")
    acme.cross(10_000, "10.7")
    assert acme.confirm() == ["refused: price"]


@pytest.mark.parametrize(
    ("kind", "terms"),
    [
        ("vwap", {"from_": "2024-03-04T09:00", "to": "2024-03-04T17:00"}),
        ("option", {"price": "5", "strike": "5", "contract_quantity": 100}),
    ],
)
@mends(Change.LIQUIDITY_CONTRACT_HOURS)
def test_a_trade_under_a_liquidity_contract_keeps_to_the_usual_hours(market, kind, terms):
    acme = market()
    acme.cross(600, "10")
    acme.until("17:45")
    assert acme.report(kind, 100, liquidity_contract=True, **terms) == ["refused: wrong_phase"]
    assert acme.report(kind, 100, **terms) == ["A r awaits confirmation"]
    assert acme.confirm(liquidity_contract=True) == ["refused: wrong_phase"]
