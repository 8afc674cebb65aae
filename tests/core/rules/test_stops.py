"""A stop outranks everything beneath it: the venue's, a segment's, an instrument's, a member's and a key's."""

import pytest

from corro_messages.versions import Change
from tests.changes import mends

WIDER = [
    ("stop_system", {}),
    ("halt_market", {}),
    ("halt_market", {"segment": "growth"}),
    ("suspend_market", {"segment": "growth"}),
]
OWN = [("kill", "lift_kill"), ("suspend_member", "reinstate_member")]


def with_keys(acme, **roles):
    """Each member gets the keys `<member>1` and `<member>2`."""
    for member, role in roles.items():
        acme.send("admit", member=member, role=role)
        for number in "12":
            acme.send("add_key", member=member, id=member + number, hash="0" * 64)
    return acme


def by(key):
    return {"origin": {"by": key[:-1], "key": key}}


@pytest.mark.parametrize(("stop", "scope"), WIDER)
@mends(Change.MARKET_STOP_OUTRANKS)
def test_an_instrument_that_resumes_waits_for_the_market(market, stop, scope):
    acme = market()
    acme.send("suspend")
    acme.send(stop, **scope)
    acme.send("resume")
    assert acme.buy("A", "a", 100, "10") == acme.report("block", 5000, "10") == ["refused: wrong_phase"]
    assert acme.send("resume") == ["refused: wrong_phase"]
    assert acme.send("resume_market", **scope) == ["10:00 resumption_auction"]


@pytest.mark.parametrize(("stop", "lift"), OWN)
@mends(Change.STOPPED_MEMBER)
def test_a_binding_nav_order_waits_while_its_member_is_stopped(market, stop, lift):
    fund = with_keys(market(segment="funds"), A="member")
    fund.buy("A", "a", 100, type="nav")
    fund.until("17:00")
    assert fund.send(stop, member="A") == []
    assert fund.send("nav", date="2024-03-04", price="10") == ["NAV 10"]
    assert fund.send(lift, member="A") == ["nav: A buys 100 at 10 from FUND"]


@mends(Change.STOPPED_MEMBER)
def test_a_suspension_cancels_the_nav_orders_that_do_not_yet_bind(market):
    fund = with_keys(market(segment="funds"), A="member")
    fund.buy("A", "a", 100, type="nav")
    assert fund.send("suspend_member", member="A") == ["A a cancelled 100: member_suspended"]


@mends(Change.STOPPED_MEMBER)
def test_a_report_cannot_be_confirmed_once_its_key_is_killed(market):
    acme = with_keys(market(), A="member")
    acme.report("block", 5000, "10", **by("A1"))
    acme.send("kill", member="A", key="A1")
    assert acme.confirm() == ["refused: killed"]


@mends(Change.STOPPED_MEMBER)
def test_a_kill_cancels_the_order_that_its_key_has_entered_again(market):
    acme = with_keys(market(), A="member")
    acme.buy("A", "a", 100, "9.9", **by("A1"))
    acme.send("modify", member="A", id="a", quantity=9000, **by("A2"))
    assert acme.send("kill", member="A", key="A2") == ["A a cancelled 9000: killed"]


@mends(Change.STOPPED_MEMBER)
def test_a_member_that_becomes_an_official_loses_its_orders(market):
    acme = with_keys(market(), A="member")
    acme.buy("A", "a", 100, "9.9")
    assert acme.send("admit", member="A", role="auditor") == ["A a cancelled 100: not_admitted"]


@mends(Change.STOPPED_SENDER)
def test_a_killed_key_can_only_withdraw(market):
    acme = with_keys(market(), A="member")
    acme.buy("A", "a", 100, "9.9", **by("A2"))
    acme.send("kill", member="A", key="A1")
    assert acme.send("add_key", member="A", id="A3", hash="0" * 64, **by("A1")) == ["refused: killed"]
    assert acme.send("revoke_key", id="A2", **by("A1")) == ["refused: killed"]
    assert acme.send("cancel", member="A", id="a", **by("A1")) == ["A a cancelled 100: member"]
    assert acme.send("revoke_key", id="A1", **by("A1")) == []


@pytest.mark.parametrize(("stop", "reason"), [("kill", "killed"), ("suspend_member", "member_suspended")])
@mends(Change.STOPPED_SENDER)
def test_an_official_who_is_stopped_has_no_powers(market, stop, reason):
    acme = with_keys(market(), S="supervisor", T="supervisor")
    acme.send(stop, member="S", **by("T1"))
    for do, fields in (("halt", {}), ("lift_kill", {"member": "S"}), ("reinstate_member", {"member": "S"})):
        assert acme.send(do, **fields, **by("S1")) == [f"refused: {reason}"]


@pytest.mark.parametrize(
    ("do", "fields"),
    [
        ("admit", {"member": "S", "role": "member"}),
        ("suspend_member", {"member": "S"}),
        ("kill", {"member": "S"}),
        ("kill", {"member": "S", "key": "S1"}),
        ("revoke_key", {"id": "S1"}),
    ],
)
@mends(Change.LAST_SUPERVISOR)
def test_the_last_supervisor_stays(market, do, fields):
    acme = with_keys(market(), S="supervisor")
    acme.send("revoke_key", id="S2")
    assert acme.send(do, **fields) == ["refused: invalid"]
    assert with_keys(acme, T="supervisor").send(do, **fields) == []


@mends(Change.UNIQUE_CODES)
def test_a_key_cannot_bring_the_twins_that_a_file_cannot_hold(market):
    acme = with_keys(market(isin="ES0105079000"), S="supervisor")
    terms = {"segment": "growth", "reference_price": "10"}
    assert acme.send("list", symbol="acme", **terms, **by("S1")) == ["refused: duplicate_id"]
    assert acme.send("list", symbol="B", isin="ES0105079000", **terms, **by("S1")) == ["refused: duplicate_id"]
    assert acme.send("admit", member="s", **by("S1")) == ["refused: duplicate_id"]
    assert "refused: duplicate_id" not in acme.send("list", symbol="acme", isin="ES0105079000", **terms)
