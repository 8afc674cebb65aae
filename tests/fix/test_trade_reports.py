"""Off-book trades as trade capture reports."""

import pytest

from tests.fix.client import each, line, lines
from tests.live.support import ok

STEP = (35, 939, 856, 150, 573, 572, 54, 32, 31)


def side(code, other):
    return f"552=1|54={code}|453=1|448={other.party.name}|447=D|452=17|"


def block(symbol, id, other, quantity=10_000):
    return f"571={id}|487=0|856=0|828=1|55={symbol}|32={quantity}|31=10|{side(1, other)}"


def test_a_block_is_alleged_accepted_and_then_cancelled_by_supervision(venue, join, version):
    symbol, buyer, seller = venue.share(), join(version), join(version)
    buyer.send("AE", block(symbol, "r", seller))
    assert lines(buyer.take(2), *STEP) == ["35=AR 939=0 150=0", "35=AE 856=0 150=0 573=1 572=r 54=1 32=10000 31=10"]
    (alleged,) = seller.take()
    assert line(alleged, *STEP) == "35=AE 856=1 150=0 573=1 572=r 54=2 32=10000 31=10"
    assert each(alleged.entries(552)[0].entries(453), 448, 452) == [(seller.party.name, "1"), (buyer.party.name, "17")]
    seller.send("AE", f"571=c|856=2|572=r|55={symbol}|{side(2, buyer)}")
    assert lines(seller.take(2), *STEP) == ["35=AR 939=0 150=0", "35=AE 856=2 150=F 573=0 572=c 54=2 32=10000 31=10"]
    (traded,) = buyer.take()
    assert line(traded, *STEP, 828, 75) == "35=AE 856=2 150=F 573=0 572=r 54=1 32=10000 31=10 828=1 75=20240304"
    for client, code in ((buyer, 1), (seller, 2)):
        client.send("AE", f"571=x|856=7|880={traded[880]}|55={symbol}|552=1|54={code}|")
        client.drain()
    venue.supervisor.supervise("cancel_trade", symbol=symbol, trade_id=traded[880])
    for client in (buyer, seller):
        assert line(client.drain()[-1], 856, 487, 150, 880, 32) == f"856=7 487=1 150=H 880={traded[880]} 32=10000"


def test_a_report_can_be_declined_or_withdrawn(venue, join):
    symbol, buyer, seller = venue.share(), join(), join()
    for id in ("r1", "r2"):
        buyer.send("AE", block(symbol, id, seller))
    buyer.take(4)
    seller.send("AE", f"571=d|856=3|572=r1|55={symbol}|{side(2, buyer)}")
    seller.drain()
    buyer.send("AE", f"571=w|856=6|572=r2|55={symbol}|552=1|54=1|")
    assert lines(buyer.drain(), 35, 856, 150, 572, 58) == [
        "35=AE 856=3 150=4 572=r1 58=declined",
        "35=AR 150=0",
        "35=AE 856=6 150=4 572=r2 58=member",
    ]
    assert lines(seller.drain(), 856, 572, 54) == ["856=6 572=r2 54=2"]


def test_a_report_may_give_both_sides_and_be_confirmed_over_http(venue, join):
    symbol, client, other = venue.share(), join(), venue.admit()
    sides = f"552=2|54=1|453=1|448={other.name}|452=1|54=2|453=1|448={client.party.name}|452=1|"
    client.send("AE", f"571=r|828=1|55={symbol}|32=10000|31=10|{sides}")
    client.take(2)
    ok(
        other.post(
            "/v1/reports/confirm", json={"symbol": symbol, "id": "c", "reporter": client.party.name, "report": "r"}
        )
    )
    assert lines(client.take(), 150, 54) == ["150=F 54=2"]


@pytest.mark.parametrize(
    ("change", "text"),
    [
        (("32=10000", "32=10"), "minimum_value: "),
        (("828=1|", ""), "invalid: TrdType (828)"),
        (("452=17", "452=3"), "invalid: NoPartyIDs (453)"),
        (("487=0", "487=2"), "invalid: TradeReportTransType (487)"),
        (("828=1|", "828=6|20011=00010101-00:00:00|"), "invalid: VwapStartTime (20011)"),
    ],
)
def test_a_refused_report_says_why(venue, join, change, text):
    client = join()
    answer = client.ask("AE", block(venue.share(), "r", join()).replace(*change))
    assert line(answer, 35, 571, 150, 939) == "35=AR 571=r 150=8 939=1"
    assert answer[58].startswith(text)


def test_a_participant_may_not_report(venue, join):
    answer = join(party=venue.admit("participant")).ask("AE", block(venue.share(), "r", join()))
    assert answer[58] == "forbidden: the role participant may not send this"
