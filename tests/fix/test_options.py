"""Other markets' orders over FIX and the API, and what a stock engine makes of their reports."""

import pytest

from tests.fix.client import FIX44, FIXT, Client, line, lines, order
from tests.fix.engines import Engine, quickfix_j
from tests.fix.venues import OneProcess
from tests.live.support import ok, refused
from tests.support import ROOT

SENT = [
    ("3", None, "99=10|", "40=3 59=0 99=10 636=N"),
    ("4", "9.9", "99=10|59=1|", "40=4 59=1 99=10 636=N"),
    ("2", "9.8", "18=6|", "40=2 59=0 18=6"),
    ("2", "9.8", "59=7|", "40=2 59=7 636=N"),
    ("2", "9.8", "59=6|126=20240304-15:00:00.250|", "40=2 59=6 126=20240304-15:00:00.250"),
]


@pytest.fixture(scope="module")
def venue(tmp_path_factory):
    with OneProcess(
        tmp_path_factory.mktemp("options"), "--rulebook", ROOT / "examples/rulebooks/xetra-like.toml"
    ) as venue:
        yield venue


def trade_at_ten(venue, symbol):
    ok(venue.admit().order(symbol, "s", "sell", 100, "10"))
    ok(venue.admit().order(symbol, "b", "buy", 10, "10"))


def waiting(party):
    return sorted(each["id"] for each in party.items("/v1/orders") if each.get("waiting"))


def test_each_term_is_taken_and_repeated_and_a_stop_says_when_it_is_set_off(venue, version):
    symbol, client = venue.share(), Client(venue.admit(), venue.fix_port, version).log_on()
    for id, (type, price, more, told) in enumerate(SENT):
        assert line(client.ask("D", order(symbol, id, 1, 10, price, more, type)), 40, 59, 99, 126, 18, 636) == told
    assert ok(venue.party().get(f"/v1/instruments/{symbol}/book"))["bids"] == [["9.8", 20]]
    assert line(client.ask("H", f"11=1|55={symbol}|54=1|"), 150, 636) == "150=I 636=N"
    assert waiting(client.party) == ["0", "1", "3"]
    trade_at_ten(venue, symbol)
    woken = {FIXT: "L", FIX44: "D"}[version]
    assert lines(client.drain(), 11, 150, 636) == [f"11=0 150={woken} 636=Y", "11=0 150=F", f"11=1 150={woken} 636=Y"]
    assert line(client.ask("H", f"11=1|55={symbol}|54=1|"), 150, 636) == "150=I"
    assert waiting(client.party) == ["3"]
    assert client.ask("D", order(symbol, "eager", 1, 10, "10", "18=6|"))[58].startswith("would_cross")
    assert client.ask("D", order(symbol, "late", 1, 10, "10", "59=2|"))[58].startswith("wrong_phase")
    assert "StopPx" in client.ask("G", "41=1|" + order(symbol, "moved", 1, 10, "9.9", "99=10.1|59=1|", "4"))[58]
    client.send("D", order(symbol, "own", 2, 10, "9.9", "2964=3|20021=member|"))
    assert lines(client.drain(), 11, 150) == ["11=own 150=0", "11=1 150=4", "11=own 150=4"]


def test_quickfix_j_rejects_none_of_their_reports(venue, version, tmp_path):
    symbol, party = venue.share(), venue.admit()
    with Engine(quickfix_j, tmp_path, version, party.name, party.key, venue.fix_port) as broker:
        broker.wait(kind="logon")
        broker.send("e", f"324=status|55={symbol}|263=1|")
        for id, (type, price, more, _) in enumerate([*SENT, ("2", "9.8", "59=B|", "")]):
            broker.send("D", order(symbol, f"n{id}", 1, 10, price, more, type))
            broker.wait({11: f"n{id}", 150: 0})
        trade_at_ten(venue, symbol)
        for do in ("hold", "uncross"):
            venue.supervisor.supervise(do, symbol=symbol)
        broker.catch_up()
        assert [each[636] for each in broker.found({11: "n5"})] == ["N", "Y", "N"]
        assert broker.rejects() == []


def test_the_api_keeps_a_stop_to_its_member(venue):
    symbol, member = venue.share(), venue.admit()
    terms = {"type": "stop_limit", "stop_price": "10", "expire_time": "2024-03-04T15:00:00+01:00"}
    assert terms.items() <= ok(member.order(symbol, "stop", "buy", 10, "9.9", **terms))["order"].items()
    assert refused(member.order(symbol, "none", "buy", 10, type="stop")) == (409, "invalid")
    assert ok(venue.party().get(f"/v1/instruments/{symbol}/book"))["bids"] == []
    trade_at_ten(venue, symbol)
    assert ok(member.patch("/v1/orders/stop", params={"symbol": symbol}, json={"quantity": 5}))["order"]["open"] == 5
    assert [each["event"]["event"] for each in member.items("/v1/events")] == [
        "accepted",
        "rejected",
        "activated",
        "modified",
    ]
    assert terms.items() <= member.items("/v1/orders")[0].items()
