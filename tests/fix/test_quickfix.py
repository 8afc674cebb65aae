"""A real QuickFIX initiator, with validation on, trades a day and stays in step when the gateway is killed."""

import pytest

from tests.fix.client import FIX44, FIXT, TIME, cancel, order
from tests.fix.engines import Engine, quickfix_cpp
from tests.fix.venues import OneProcess, OnKafka
from tests.live.support import ok

FLOOD = 400


@pytest.fixture(scope="module", params=[OneProcess, OnKafka])
def venue(request, tmp_path_factory):
    with OnKafka() if request.param is OnKafka else OneProcess(tmp_path_factory.mktemp("venue")) as venue:
        yield venue


@pytest.mark.parametrize("version", [FIXT, FIX44])
def test_a_day(venue, version, tmp_path):
    symbol, party, other = venue.share(continuous=False), venue.admit(), venue.admit()

    def buy(id, quantity, price, more="", type="D"):
        broker.send(type, order(symbol, id, 1, quantity, price, more))

    def sell(id, quantity, price):
        return ok(venue.party(other.name, other.key).order(symbol, id, "sell", quantity, price))

    with Engine(quickfix_cpp(), tmp_path, version, party.name, party.key, venue.fix_port) as broker:
        broker.wait(kind="logon")
        broker.send("x", "320=list|559=4|")
        broker.send("e", f"324=status|55={symbol}|263=1|")
        types = "".join(f"269={each}|" for each in "0124578B")
        broker.send("V", f"262=data|263=1|264=0|265=1|267=8|{types}146=1|55={symbol}|")
        buy("auction", 300, "10", "453=1|448=7|447=P|452=3|528=A|")
        broker.wait({11: "auction", 150: 0})
        sell("1", 200, "10")
        for act in ("hold", "uncross"):
            venue.supervisor.supervise(act, symbol=symbol)
        broker.wait({11: "auction", 150: "F", 14: 200, 151: 100})

        buy("replaced", 400, "9.9", "41=auction|", "G")
        buy("iceberg", 2000, "9.8", f"{1138 if version == FIXT else 111}=100|59=6|432=20240320|")
        buy("off-tick", 1, "10.001")
        broker.send("H", f"11=iceberg|55={symbol}|54=1|")
        broker.send("F", cancel(symbol, "unknown", "none", 1))
        side = f"552=1|54=1|37=NONE|453=1|448={other.name}|447=D|452=17|"
        broker.send("AE", f"571=block|828=1|55={symbol}|32=2000|31=10|{side}")
        broker.wait({35: "AR", 939: 0})
        confirmation = {"symbol": symbol, "id": "c", "reporter": party.name, "report": "block"}
        ok(other.post("/v1/reports/confirm", json=confirmation))
        broker.wait({35: "AE", 150: "F"})

        for number in range(FLOOD):
            buy(f"flood{number}", 1, "9.7")
        broker.wait({11: "flood0"})
        venue.crash()
        sell("2", 50, "9.9")
        broker.wait({11: "replaced", 150: "F", 14: 250, 151: 150, 6: "9.98"})
        broker.send("q", f"11=all|530=7|{TIME}")
        broker.wait({150: 4}, count=FLOOD + 2)
        broker.stop()

    assert broker.rejects() + broker.found({35: 3}) == []
    assert {line[35] for line in broker.found()} >= {"8", "9", "r", "y", "f", "W", "X", "AE", "AR", "5"}
    assert len(broker.found(kind="logon")) == 2
    accepted = [line[11] for line in broker.found({35: 8, 150: 0})]
    assert accepted == ["auction", "iceberg", *(f"flood{number}" for number in range(FLOOD))]
    assert "5/2020 §5.6" in broker.found({11: "off-tick"})[0][355]
