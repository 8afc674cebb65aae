"""The security list, security status and market data."""

import random

import pytest

from corro_gateway.fix.market_data import LISTED_AT_ONCE
from tests.fix.client import line, lines
from tests.live.support import ok


def request(id, symbol, types="012", kind=1, depth=0, more=""):
    wanted = "".join(f"269={type}|" for type in types)
    return f"262={id}|263={kind}|264={depth}|{more}267={len(types)}|{wanted}146=1|55={symbol}|"


def entries(messages):
    return [line(entry, 279, 269, 270, 271, 286) for message in messages for entry in message.entries(268)]


def test_the_security_list_comes_in_fragments(venue, join, version):
    symbol, client = venue.share(name="Ñu SA", lot=10), join(version)
    while len(ok(client.party.get("/v1/instruments"))) <= LISTED_AT_ONCE:
        venue.share(continuous=False)
    (one,) = client.ask("x", f"320=a|559=0|55={symbol}|").entries(146)
    assert line(one, 55, 107, 351, 561) == f"55={symbol} 107=Nu SA 351=Ñu SA 561=10"
    client.send("x", "320=b|559=4|")
    parts = client.drain()
    assert [part[893] for part in parts] == ["N"] * (len(parts) - 1) + ["Y"]
    symbols = [entry[55] for part in parts for entry in part.entries(146)]
    assert symbols == [each["symbol"] for each in ok(client.party.get("/v1/instruments"))]
    assert parts[0][393] == str(len(symbols))


def test_security_status_follows_the_phases(venue, join, version):
    symbol, client = venue.share(), join(version)
    status = client.ask("e", f"324=s|55={symbol}|263=1|")
    assert line(status, 324, 326, 625, 333, 332, 58) == "324=s 326=17 625=3 333=9 332=11 58=continuous"
    for act, expected in (("halt", "326=2 58=halted"), ("resume", "326=21 58=resumption_auction")):
        venue.supervisor.supervise(act, symbol=symbol)
        assert lines(client.take(), 326, 58) == [expected]
    client.send("e", f"324=s|55={symbol}|263=2|")
    assert client.ask("e", "324=t|55=NONE|263=0|")[326] == "20"
    venue.supervisor.supervise("halt", symbol=symbol)
    assert client.drain() == []


def test_a_snapshot_is_followed_by_increments_that_show_nothing_hidden(venue, join, version):
    symbol, client, trader = venue.share(), join(version), venue.admit()
    ok(trader.order(symbol, "b1", "buy", 100, "9.9"))
    ok(trader.order(symbol, "b2", "buy", 200, "10"))
    ok(trader.order(symbol, "s1", "sell", 10_000, "10.1", peak=2000))
    assert entries([client.ask("V", request("m", symbol, "01247B"))]) == [
        "269=0 270=10 271=200",
        "269=0 270=9.9 271=100",
        "269=1 270=10.1 271=2000",
    ]
    ok(trader.order(symbol, "h", "sell", 10_000, "10.06", hidden=True))
    assert client.drain() == []
    ok(venue.admit().order(symbol, "s2", "sell", 250, "10"))
    assert entries(client.drain()) == [
        "279=0 269=2 270=10 271=200",
        "279=2 269=0 270=10",
        "279=0 269=1 270=10 271=50",
        "279=0 269=4 270=10",
        "279=0 269=7 270=10",
        "279=0 269=B 271=200",
    ]
    client.send("V", request("m", symbol, kind=2))
    client.drain()
    ok(trader.order(symbol, "b3", "buy", 100, "9.8"))
    assert client.drain() == []


def test_an_auction_shows_unpriced_orders_and_its_indicative_price(venue, join):
    symbol, client, trader = venue.share(continuous=False), join(), venue.admit()
    ok(trader.order(symbol, "b", "buy", 100, type="market"))
    ok(trader.order(symbol, "s", "sell", 300, "10.02"))
    assert entries([client.ask("V", request("m", symbol, "014", kind=0))]) == [
        "269=0 271=100",
        "269=1 270=10.02 271=300",
        "269=4 270=10.02 271=100 286=5",
    ]


@pytest.mark.parametrize(("depth", "more"), [(0, "265=1|"), (2, "265=1|"), (3, "265=0|")])
def test_a_book_kept_from_the_messages_is_the_public_one(venue, join, depth, more):
    symbol, client, trader, chance = venue.share(), join(), venue.admit(), random.Random(depth)
    said = [client.ask("V", request("m", symbol, "01", depth=depth, more=more))]
    for number in range(60):
        side = chance.choice(["buy", "sell"])
        cents = 1000 + 2 * chance.randint(-2, 6) * (1 if side == "sell" else -1)
        ok(trader.order(symbol, str(number), side, 10 * chance.randint(1, 9), f"{cents // 100}.{cents % 100:02}"))
    book = {}
    for message in [*said, *client.drain()]:
        book = {} if message.type == "W" else book
        for entry in message.entries(268):
            level = (entry[269], entry[270])
            assert (level in book) == (entry.get(279, "0") != "0")
            book[level] = int(entry.get(271, "0"))
            book = {level: size for level, size in book.items() if size}
    public = ok(trader.get(f"/v1/instruments/{symbol}/book"))
    sides = (("0", "bids"), ("1", "asks"))
    assert book == {(type, price): size for type, side in sides for price, size in public[side][: depth or None]}


def test_requests_that_cannot_be_met_say_why(venue, join, version):
    symbol, client = venue.share(), join(version)
    client.ask("V", request("used", symbol))
    for body, reason in (
        (request("a", "NONE"), "0"),
        (request("used", symbol), "1"),
        (request("a", symbol, depth=-1), "5"),
        (request("a", symbol, more="266=N|"), "7"),
        (request("a", symbol, "3"), "8"),
        (request("a", symbol, kind=2), None),
    ):
        answer = client.ask("V", body)
        assert (answer.type, answer.get(281)) == ("Y", reason)
