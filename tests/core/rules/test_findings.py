"""What supervision must watch, its cases, and its notices for the regulator."""

import pytest

from corro import events


@pytest.mark.parametrize(("orders", "findings"), [(3, []), (4, ["open"])])
def test_a_ratio_past_its_limit_is_a_breach(market, rulebook, orders, findings):
    acme = market(rulebooks=rulebook("[duties]\notr_from_count = 1\nmax_otr_by_number = 2"))
    for id in range(orders):
        acme.buy("A", str(id), 100, "9.9")
    acme.until("18:00")
    assert acme.states("order_to_trade") == findings


def test_a_nav_is_overdue_after_two_more_sessions(market):
    acme = market("17:00", segment="funds")
    acme.send("nav", date="2024-03-04", price="10")
    acme.until("17:00", days=3)
    assert acme.states("overdue_nav") == []
    acme.until("10:00", days=1)
    assert acme.last(events.Finding).text == "ACME has no NAV for 2024-03-05, which was due by 2024-03-07"
    acme.send("nav", date="2024-03-07", price="10")
    assert acme.states("overdue_nav") == ["open", "closed"]


def test_a_share_at_a_cent_needs_a_lot(market):
    assert market(reference_price="0.0105").states("no_lot") == []
    acme = market(reference_price="0.01")
    acme.send("set", lot=100)
    assert acme.states("no_lot") == ["open", "closed"]


def test_a_held_auction_waits_among_the_findings(market):
    acme = market()
    acme.send("hold")
    assert acme.states("held_auction") == ["open"]
    acme.send("uncross")
    assert acme.states("held_auction") == ["open", "closed"]


def test_volatility_across_most_of_a_segment_is_pointed_out(market):
    acme = market("08:00")
    acme.send("list", symbol="BETA", segment="growth", reference_price="10")
    acme.until("10:00")
    acme.cross(100, "10.9")
    assert acme.states("widespread_volatility") == []
    acme.buy("A", "1", 100, "10.9", symbol="BETA")
    acme.sell("B", "1", 100, "10.9", symbol="BETA")
    acme.until("11:00")
    assert acme.states("widespread_volatility") == ["open", "closed"]


@pytest.mark.parametrize(("quantity", "share", "findings"), [(40, 4, []), (50, 5, ["open", "closed"])])
def test_the_midpoints_share_is_shown_against_the_cap(market, quantity, share, findings):
    acme = market()
    acme.cross(1000 - quantity, "10")
    acme.buy("C", "1", 100, "9.9")
    acme.sell("C", "2", 100, "10.1")
    acme.buy("A", "m", quantity, type="midpoint")
    acme.sell("B", "m", quantity, type="midpoint")
    acme.until("18:00")
    assert (acme.last(events.MidpointShare).percent, acme.last(events.MidpointShare).cap) == (share, 4)
    acme.send("set", midpoint_suspended=True)
    assert acme.states("midpoint_cap") == findings


def test_the_half_years_review_gives_five_measures_and_what_they_imply(market):
    acme = market("12:30", "2024-06-27", mode="fixing", shares=1_000_000)
    for id in range(40):
        acme.buy("A", str(id), 100, "10")
    acme.sell("B", "all", 4000, "10")
    acme.buy("C", "bid", 100, "9.9")
    acme.sell("C", "ask", 100, "10.1")
    acme.until("10:00", days=4)
    review = acme.last(events.Liquidity)
    assert (f"{review.at:%m-%d}", review.sessions) == ("07-01", 2)
    measures = (review.daily_turnover, review.daily_trades, review.spread, review.rotation, review.frequency)
    assert measures == (20_000, 20, 2, 51, 50)
    assert (review.implied_mode, review.implied_band, review.implied_adt) == ("continuous", 2, 20_000)
    acme.send("set", mode="continuous")
    assert acme.states("change_of_mode") == ["open", "closed"]


def test_a_share_that_does_not_trade_suits_fixing(market):
    acme = market()
    acme.until("10:00", days=1)
    acme.send("review")
    assert (acme.last(events.Liquidity).mode, acme.last(events.Liquidity).implied_mode) == ("continuous", "fixing")


def test_a_case_is_acknowledged_and_closed_with_who_and_why(market):
    acme = market()
    id = acme.last(events.Finding).id
    acme.send("acknowledge_case", id=id, by="DESK", note="writing to the issuer")
    assert acme.send("notice_sent", id=id) == ["refused: unknown_case"]
    acme.send("close_case", id=id, by="HEAD", note="it has answered")
    assert acme.send("close_case", id=id) == ["refused: unknown_case"]
    assert [(each.state, each.by, each.note) for each in acme.every(events.Finding)] == [
        ("open", None, None),
        ("acknowledged", "DESK", "writing to the issuer"),
        ("closed", "HEAD", "it has answered"),
    ]


PROVIDER = {"member": "P", "role": "retail_provider"}


@pytest.mark.parametrize(
    ("do", "fields", "kind"),
    [
        ("halt", {}, "halt"),
        ("halt_market", {}, "halt"),
        ("stop_system", {}, "halt"),
        ("suspend", {}, "suspension"),
        ("suspend_market", {"segment": "growth"}, "suspension"),
        ("hold_fixing", {}, "hold"),
        ("set", {"static_range": "20"}, "static_range"),
        ("listing_measures", {"reference_price": "12"}, "listing_measures"),
        ("set_provider", {**PROVIDER, "status": "exempt"}, "provider_exempt"),
        ("set_provider", {**PROVIDER, "status": "suspended"}, "provider_suspended"),
        ("set_provider", {**PROVIDER, "status": "excluded"}, "provider_excluded"),
    ],
)
def test_an_act_that_must_be_reported_is_queued_until_it_is_sent(market, do, fields, kind):
    acme = market(mode="fixing")
    acme.send("agreement", **PROVIDER)
    acme.send(do, **fields, by="DESK", note="why")
    acme.send("notice_sent", id="N1", by="CLERK")
    notices = [(n.kind, n.state, n.ordered_by, n.reason, n.by) for n in acme.every(events.RegulatorNotice)]
    assert notices == [(kind, "queued", "DESK", "why", None), (kind, "sent", "DESK", "why", "CLERK")]


def test_a_refused_or_ordinary_act_is_not_reported(market):
    acme = market(mode="fixing")
    assert acme.send("hold") == ["refused: wrong_phase"]
    acme.send("set", lot=10)
    assert acme.every(events.RegulatorNotice) == []
