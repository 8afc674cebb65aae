"""Order entry over FIX, against a real `corro up`."""

import pytest

from tests.fix.client import FIXT, TIME, cancel, each, line, lines, order
from tests.fix.wire import pick
from tests.live.support import ok, until

BUY, SELL = 1, 2
STATE = (35, 150, 39, 11, 41, 38, 44, 32, 31, 14, 151, 6)


def test_an_order_is_filled_in_steps_with_exact_totals(venue, join, version):
    symbol, client, other = venue.share(), join(version), venue.admit()
    for id, quantity, price in (("s1", 100, "10"), ("s2", 200, "10.02")):
        ok(other.order(symbol, id, "sell", quantity, price))
    client.send("D", order(symbol, "b", BUY, "0400.00", "0010.040", "1=ACC|526=mine|"))
    said = client.take(3)
    ok(other.order(symbol, "s3", "sell", 500, "10.04"))
    said += client.take()
    assert lines(said, *STATE, 851) == [
        "35=8 150=0 39=0 11=b 38=400 44=10.04 14=0 151=400 6=0",
        "35=8 150=F 39=1 11=b 38=400 44=10.04 32=100 31=10 14=100 151=300 6=10 851=2",
        "35=8 150=F 39=1 11=b 38=400 44=10.04 32=200 31=10.02 14=300 151=100 6=10.013333 851=2",
        "35=8 150=F 39=2 11=b 38=400 44=10.04 32=100 31=10.04 14=400 151=0 6=10.02 851=1",
    ]
    number = client.party.items("/v1/orders")[0]["number"]
    assert set(each(said, 37, 1, 526, 55)) == {(str(number), "ACC", "mine", symbol)}
    assert len({message[17] for message in said}) == 4
    assert not any(other.name in value for message in said for value in message.values)


def test_a_chain_of_replacements_sent_at_once_ends_in_a_cancel(venue, join, version):
    symbol, client = venue.share(), join(version)
    frames = [
        client.frame("D", order(symbol, "a", BUY, 100, "9.9")),
        client.frame("G", "41=a|" + order(symbol, "b", BUY, 200, "9.8")),
        client.frame("G", "41=a|" + order(symbol, "stale", BUY, 250, "9.8")),
        client.frame("G", "41=b|" + order(symbol, "off", BUY, 200, "9.8001")),
        client.frame("G", "41=b|" + order(symbol, "a", BUY, 200, "9.7")),
        client.frame("G", "41=b|" + order(symbol, "c", BUY, 300, "9.8")),
        client.frame("H", f"11=a|790=q|55={symbol}|54=1|"),
        client.frame("F", cancel(symbol, "d", "c", BUY)),
        client.frame("F", cancel(symbol, "e", "c", BUY)),
    ]
    client.socket.sendall(b"".join(frames))
    said = client.drain()
    assert lines(said, *STATE, 434, 102, 790) == [
        "35=8 150=0 39=0 11=a 38=100 44=9.9 14=0 151=100 6=0",
        "35=8 150=5 39=0 11=b 41=a 38=200 44=9.8 14=0 151=200 6=0",
        "35=9 39=0 11=stale 41=a 434=2 102=1",
        "35=9 39=0 11=off 41=b 434=2 102=99",
        "35=9 39=0 11=a 41=b 434=2 102=6",
        "35=8 150=5 39=0 11=c 41=b 38=300 44=9.8 14=0 151=300 6=0",
        "35=8 150=I 39=0 11=c 38=300 44=9.8 14=0 151=300 6=0 790=q",
        "35=8 150=4 39=4 11=d 41=c 38=300 44=9.8 14=0 151=0 6=0",
        "35=9 39=4 11=e 41=c 434=1 102=0",
    ]
    assert len({message[37] for message in said}) == 1
    assert said[3][58].startswith("tick: ")
    assert said[3][58].count("(5/2020 s.5.6)") == said[3][355].count("(5/2020 §5.6)") == 1


def test_a_fill_that_beats_a_cancel_makes_it_too_late(venue, join, version):
    symbol, client = venue.share(), join(version)
    client.ask("D", order(symbol, "rests", SELL, 100, "10"))
    crossing = client.frame("D", order(symbol, "takes", BUY, 100, "10"))
    client.socket.sendall(crossing + client.frame("F", cancel(symbol, "late", "rests", SELL)))
    said = client.drain()
    assert line(said[-1], 35, 11, 41, 39, 434, 102) == "35=9 11=late 41=rests 39=2 434=1 102=0"
    assert ("rests", "F", "2") in each(said, 11, 150, 39)


def test_a_replacement_counts_what_has_been_filled(venue, join):
    symbol, client, other = venue.share(), join(), venue.admit()
    client.ask("D", order(symbol, "a", BUY, 300, "10"))
    ok(other.order(symbol, "s", "sell", 100, "10"))
    client.take()
    assert line(client.ask("G", "41=a|" + order(symbol, "b", BUY, 150, "10")), *STATE) == (
        "35=8 150=5 39=1 11=b 41=a 38=150 44=10 14=100 151=50 6=10"
    )
    assert line(client.ask("G", "41=b|" + order(symbol, "c", BUY, 100, "10")), 150, 39, 11, 41, 14, 151) == (
        "150=5 39=2 11=c 41=b 14=100 151=0"
    )


@pytest.mark.parametrize(
    ("type", "price", "more", "terms"),
    [
        ("2", "9.9", "59=6|432=20240308|", {"valid_until": "2024-03-08"}),
        ("2", "9.9", "59=3|", {"execution": "ioc"}),
        ("2", "10", "59=4|", {"execution": "fok"}),
        ("2", "10", "110=50|", {"min_quantity": 50}),
        ("2", "9.9", "1138=2000|", {"peak": 2000}),
        ("2", "9.9", "111=2000|", {"peak": 2000}),
        ("2", "9.9", "1084=4|", {"hidden": True}),
        ("2", "9.9", "111=0|", {"hidden": True}),
        ("2", "9.9", "111=1500|20002=6000|", {"quantity": 4000, "block_quantity": 6000}),
        ("1", None, "", {"type": "market"}),
        ("K", None, "", {"type": "market_to_limit"}),
        ("P", None, "1094=2|", {"type": "midpoint"}),
        ("P", "10", "18=M|", {"type": "midpoint", "price": "10"}),
        ("2", "9.9", "20004=Y|20007=Y|528=R|", {"retail": True, "quote": True, "capacity": "MTCH"}),
        (
            "2",
            "9.9",
            "453=3|448=7|447=P|452=3|448=8|447=P|452=122|2376=24|448=9|447=P|452=12|2376=22|",
            {"client": 7, "investment_decision": 8, "execution_decision": 9, "algorithmic": True},
        ),
    ],
)
def test_every_type_and_condition_reaches_the_book(venue, join, version, type, price, more, terms):
    symbol, client = venue.share(), join(version)
    ok(venue.admit().order(symbol, "s", "sell", 10_000, "10"))
    answer = client.ask("D", order(symbol, "a", BUY, 10_000, price, more, type))
    assert pick(answer, 150, 38, 40, 58) == ("0", "10000", type, None)
    assert terms.items() <= client.party.items("/v1/orders")[0].items()


def test_a_market_to_limit_order_is_told_its_limit_and_can_then_be_repriced(venue, join):
    symbol, client = venue.share(), join()
    ok(venue.admit().order(symbol, "s", "sell", 100, "10.02"))
    client.send("D", order(symbol, "a", BUY, 300, type="K"))
    assert ("D", "3", "10.02") in each(client.drain(), 150, 378, 44)
    assert line(client.ask("G", "41=a|" + order(symbol, "b", BUY, 300, "10")), 150, 44, 151) == "150=5 44=10 151=200"


def test_a_fund_order_waits_for_its_nav(venue, join):
    symbol, client = venue.share(continuous=False, segment="funds"), join()
    assert line(client.ask("D", order(symbol, "a", BUY, 10, type="M")), 150, 40, 58) == "150=0 40=M"


@pytest.mark.parametrize(
    ("instruction", "told"),
    [(1, ["150=8 11=b"]), (2, ["150=4 11=a", "150=0 11=b"]), (3, ["150=4 11=a", "150=8 11=b"])],
)
def test_self_trade_prevention(venue, join, instruction, told):
    symbol, client = venue.share(continuous=False, segment="scaleup"), join()
    assert client.ask("D", order(symbol, "a", SELL, 100, "10", "2362=x|"))[150] == "0"
    client.send("D", order(symbol, "b", BUY, 100, "10", f"2362=x|2964={instruction}|"))
    assert lines(client.drain(), 150, 11, 41) == told


@pytest.mark.parametrize(
    ("quantity", "price", "more", "code", "text"),
    [
        (100, "10.001", "", "99", "tick: "),
        (100, "20", "", "99", "static_range: "),
        (0, "10", "", "99", "invalid: the quantity must be above 0"),
        ("1.5", "10", "", "99", "invalid: OrderQty (38) must be a whole number"),
        (10**13, "10", "", "99", "invalid: OrderQty (38) is past the limit"),
        (100, "10.0000001", "", "99", "invalid: Price (44) has more than 6 decimals"),
        (100, "9" * 5000, "", "99", "invalid: Price (44) is past the limit"),
        (100, "10", "59=6|", "99", "invalid: TimeInForce (59) 6 goes with"),
        (100, "10", "59=6|432=99991231|", "99", "validity: "),
        (100, "10", "18=M|", "99", "invalid: OrdType (40) P goes with"),
        (100, "10", "453=1|448=me|447=P|452=3|", "99", "invalid: PartyID (448) for role 3"),
        (100, "10", "1=\udcf1|", "99", "invalid: Account (1) must be printable"),
        (100, "10", "48=ES0000000000|22=4|", "1", "unknown_symbol: SecurityID (48)"),
    ],
    ids=lambda value: ascii(value)[:24],
)
def test_a_refusal_says_why(venue, join, quantity, price, more, code, text):
    answer = join().ask("D", order(venue.share(), "a", BUY, quantity, price, more))
    assert line(answer, 35, 150, 39, 11, 37, 14, 151, 103) == f"35=8 150=8 39=8 11=a 37=NONE 14=0 151=0 103={code}"
    assert answer[58].startswith(text)


def test_ids_that_cannot_be_kept_are_refused(venue, join):
    symbol, client = venue.share(), join()
    for id in ("x" * 129, "\udcff", "a\nb"):
        assert pick(client.ask("D", order(symbol, id, BUY, 100, "10")), 150, 11) == ("8", id)
        assert pick(client.ask("F", cancel(symbol, "c", id, BUY)), 35, 41) == ("9", id)
    assert pick(client.ask("D", order(symbol, "añ 10=€", BUY, 100, "10")), 150, 11) == ("0", "añ 10=€")


def test_an_id_is_used_once_a_day_and_a_possible_resend_gets_the_status(venue, join):
    first, second, client = venue.share(), venue.share(), join()
    client.ask("D", order(first, "a", BUY, 100, "10"))
    assert line(client.ask("D", order(second, "a", BUY, 100, "10")), 150, 103) == "150=8 103=6"
    assert line(client.ask("D", "97=Y|" + order(first, "a", BUY, 100, "10")), 150, 39, 151) == "150=I 39=0 151=100"
    assert len(client.party.items("/v1/orders")) == 1


def test_an_instrument_can_be_named_by_its_isin(venue, join):
    symbol, client = venue.share(isin="ES0105046009"), join()
    body = f"11=a|48=ES0105046009|22=4|54=1|{TIME}38=100|40=2|44=10|"
    assert pick(client.ask("D", body), 150, 55) == ("0", symbol)


def test_requests_about_unknown_orders(venue, join, version):
    symbol, client = venue.share(), join(version)
    client.send("F", cancel(symbol, "c", "none", BUY))
    client.send("G", "41=none|" + order(symbol, "r", BUY, 100, "10"))
    client.send("H", f"11=none|55={symbol}|54=1|")
    client.send("D", order("NONE", "a", BUY, 100, "10"))
    client.send("8", "37=1|17=1|150=0|39=0|55=X|54=1|151=1|14=0|6=0|")
    assert lines(client.drain(), 35, 150, 39, 434, 102, 103, 380) == [
        "35=9 39=8 434=1 102=1",
        "35=9 39=8 434=2 102=1",
        "35=8 150=I 39=8 103=5",
        "35=8 150=8 39=8 103=1",
        "35=j 380=3",
    ]


def test_a_replacement_changes_only_quantity_and_price(venue, join):
    symbol, client = venue.share(), join()
    number = client.ask("D", order(symbol, "a", BUY, 100, "10"))[37]
    for body in (order(symbol, "b", SELL, 100, "10"), order(symbol, "b", BUY, 100, "10", "59=3|")):
        assert line(client.ask("G", "41=a|" + body), 35, 102) == "35=9 102=99"
    assert line(client.ask("F", f"11=c|37={number}|54=1|{TIME}"), 150, 11, 41) == "150=4 11=c 41=a"


def test_a_mass_cancel_is_answered_and_each_order_reported(venue, join, version):
    first, second, client = venue.share(), venue.share(), join(version)
    for id, symbol, side, price in (("a", first, BUY, "9.9"), ("b", first, SELL, "10.1"), ("c", second, BUY, "10")):
        client.ask("D", order(symbol, id, side, 100, price))
    for id, scope in (("1", f"530=1|55={first}|54=1|"), ("2", "530=7|"), ("3", "530=7|"), ("4", "530=1|55=NONE|")):
        client.send("q", f"11={id}|{scope}{TIME}")
    said = lines(client.drain(), 35, 11, 531, 532, 150)
    assert said[:3] == ["35=r 11=1 531=1", "35=8 11=a 150=4", "35=r 11=2 531=7"]
    assert sorted(said[3:5]) == ["35=8 11=b 150=4", "35=8 11=c 150=4"]
    assert said[5:] == ["35=r 11=3 531=7", "35=r 11=4 531=0 532=1"]


def test_only_marked_orders_go_when_the_connection_does(venue, join):
    symbol, client = venue.share(), join()
    client.ask("D", order(symbol, "goes", BUY, 100, "10", "18=o|"))
    client.ask("D", order(symbol, "stays", BUY, 100, "10"))
    client.close()
    until(lambda: [each["id"] for each in client.party.items("/v1/orders") if each["status"] == "open"] == ["stays"])
    assert lines(client.log_on().drain(), 150, 11, 58) == ["150=4 11=goes 58=disconnected"]


def test_sessions_hear_of_their_own_orders_and_a_drop_copy_of_all(venue, join, version):
    symbol, party = venue.share(), venue.admit()
    ok(party.order(symbol, "old", "sell", 100, "10.1"))
    one, two, copy = (join(version, party, sub_id) for sub_id in ("ONE", "TWO", "DROPCOPY"))
    assert copy.logon[57] == "DROPCOPY"
    first = one.ask("D", order(symbol, "a", BUY, 100, "9.9"))
    one.ask("G", "41=a|" + order(symbol, "b", BUY, 200, "9.9"))
    ok(party.order(symbol, "line\x01break", "buy", 100, "9.8"))
    assert line(two.ask("F", cancel(symbol, "x", "old", SELL)), 150, 11, 41, 38) == "150=4 11=x 41=old 38=100"
    ok(venue.admit().order(symbol, "s", "sell", 50, "9.9"))
    copied = copy.drain()
    assert lines(copied, 150, 11, 41, 151) == [
        "150=0 11=a 151=100",
        "150=5 11=b 41=a 151=200",
        "150=0 11=line?break 151=100",
        "150=4 11=x 41=old 151=0",
        "150=F 11=b 151=150",
    ]
    assert copied[0][17] == first[17]
    assert (lines(one.drain(), 150, 11), two.drain()) == (["150=F 11=b"], [])
    assert line(copy.ask("D", order(symbol, "no", BUY, 100, "9.9")), 35, 379, 380) == "35=j 379=no 380=6"


def test_both_parties_are_told_of_a_cancelled_and_of_an_amended_trade(venue, join, version):
    symbol, buyer, seller = venue.share(), join(version), join(version)
    buyer.ask("D", order(symbol, "b", BUY, 500, "10"))
    fills = []
    for id in ("s1", "s2"):
        seller.ask("D", order(symbol, id, SELL, 100, "10"))
        seller.take()
        fills += buyer.take()
    first, second = (fill[17].removesuffix("-B") for fill in fills)
    assert fills[0].get(880) == (first if version == FIXT else None)
    for client, side in ((buyer, BUY), (seller, SELL)):
        client.send("AE", f"571=x|856=7|880={first}|55={symbol}|552=1|54={side}|")
        client.send("AE", f"571=y|856=4|880={second}|55={symbol}|32=60|31=9.98|552=1|54={side}|")
        assert [message[939] for message in client.drain() if message.type == "AR"] == ["0", "0"]
    assert lines(buyer.drain(), 35, 856, 58) == [f"35=AE 856={step} 58=consented to by both parties" for step in (7, 4)]
    venue.supervisor.supervise("cancel_trade", symbol=symbol, trade_id=first)
    venue.supervisor.supervise("amend_trade", symbol=symbol, trade_id=second, price="9.98", quantity=60)
    assert lines(buyer.take(2), *STATE, 19) == [
        f"35=8 150=H 39=1 11=b 38=400 44=10 32=100 31=10 14=100 151=300 6=10 19={first}-B",
        f"35=8 150=G 39=1 11=b 38=360 44=10 32=60 31=9.98 14=60 151=300 6=9.98 19={second}-B",
    ]
    assert lines(seller.take(2), 150, 39, 11, 14, 151, 19) == [
        f"150=H 39=4 11=s1 14=0 151=0 19={first}-S",
        f"150=G 39=4 11=s2 14=60 151=0 19={second}-S",
    ]
    assert line(buyer.ask("G", "41=b|" + order(symbol, "c", BUY, 160, "10")), 38, 14, 151) == "38=160 14=60 151=100"
