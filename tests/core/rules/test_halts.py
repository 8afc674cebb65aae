"""Halts and suspensions, of one instrument or of the market (5/2020 §13; 6/2023 §12; 5/2016 §9)."""

import pytest

from corro import events


def phases(market):
    return [(event.symbol, event.phase) for event in market.events if isinstance(event, events.Phase)]


@pytest.mark.parametrize(
    ("at", "mode", "phase"),
    [
        ("08:45", "continuous", "opening_auction"),
        ("10:00", "continuous", "resumption_auction"),
        ("17:32", "continuous", "closing_auction"),
        ("18:00", "continuous", "closed"),
        ("13:00", "fixing", "fixing_auction"),
    ],
)
def test_an_instrument_resumes_where_the_timetable_stands(market, at, mode, phase):
    acme = market("08:00", mode=mode)
    acme.send("halt")
    acme.until(at)
    assert acme.send("resume") == [f"{at} {phase}"]


def test_a_fixing_that_falls_within_a_halt_is_lost(market):
    acme = market(segment="scaleup")
    acme.cross(200, "10.5")
    acme.send("halt")
    assert acme.until("13:00") == [
        "closes at 10",
        "A x100000 cancelled 200: expired",
        "B x100000 cancelled 200: expired",
    ]
    assert acme.send("resume") == ["13:00 closed"]


def test_a_halt_and_a_suspension_replace_each_other(market):
    acme = market()
    assert acme.send("halt") + acme.send("suspend") + acme.send("resume") + acme.send("resume") == [
        "10:00 halted",
        "10:00 suspended",
        "10:00 resumption_auction",
        "refused: wrong_phase",
    ]


def test_the_whole_market_halts_and_resumes_with_its_new_listings(market):
    acme = market()
    assert acme.send("halt_market") == ["10:00 halted"]
    assert acme.send("list", symbol="NEW", segment="scaleup", reference_price="10") == ["10:00 halted"]
    assert acme.buy("A", "a", 100, "10") == ["refused: wrong_phase"]
    acme.send("resume_market")
    assert phases(acme) == [("ACME", "resumption_auction"), ("NEW", "fixing_auction")]
    assert acme.send("resume_market") == ["refused: wrong_phase"]


def test_an_instrument_stopped_for_its_own_reasons_does_not_resume_with_the_market(market):
    acme = market()
    for symbol in ("BEFORE", "DURING"):
        acme.send("list", symbol=symbol, segment="growth", reference_price="10")
    acme.send("suspend", symbol="BEFORE")
    acme.send("halt_market")
    acme.send("halt", symbol="DURING")
    acme.send("resume_market")
    assert phases(acme) == [("ACME", "resumption_auction")]


def test_one_instrument_cannot_resume_ahead_of_the_market(market):
    acme = market()
    acme.send("halt_market")
    assert acme.send("resume") == ["refused: wrong_phase"]
    assert acme.send("resume_market") == ["10:00 resumption_auction"]
