"""Quotes, and the requests that ask what stands."""

from tests.fix.client import line, lines, order
from tests.live.support import ok


def book(venue, symbol):
    found = ok(venue.party().get(f"/v1/instruments/{symbol}/book"))
    return [[tuple(level[:2]) for level in found[side]] for side in ("bids", "asks")]


def test_a_quote_replaces_the_last_and_leaves_other_orders(venue, join, version):
    symbol, client = venue.share(), join(version)
    client.ask("D", order(symbol, "plain", 1, 50, "9.5"))
    client.send("S", f"117=q1|55={symbol}|132=9.9|133=10.1|134=100|135=200|")
    assert lines(client.drain(), 35, 11, 150, 297) == ["35=8 11=q1.bid 150=0", "35=8 11=q1.ask 150=0", "35=AI 297=0"]
    client.send("S", f"117=q2|55={symbol}|132=9.8|134=300|")
    client.drain()
    assert book(venue, symbol) == [[("9.8", 300), ("9.5", 50)], []]
    assert line(client.ask("S", f"117=q2|55={symbol}|132=9.7|134=300|"), 35, 297) == "35=AI 297=5"
    client.send("Z", f"117=z|298=1|295=1|55={symbol}|")
    assert lines(client.drain(), 35, 11, 150, 297) == ["35=8 11=q2.bid 150=4", "35=AI 297=1"]
    assert book(venue, symbol) == [[("9.5", 50)], []]


def test_a_mass_quote_covers_several_instruments_or_none(venue, join, version):
    first, second, client = venue.share(), venue.share(), join(version)

    def quote(id, other):
        entries = f"299=a|55={first}|132=9.9|134=100|299=b|55={other}|133=10.1|135=100|"
        client.send("i", f"117={id}|296=1|302=s|304=2|295=2|{entries}")
        return lines(client.drain(), 35, 11, 297, 300)

    assert quote("m1", "NONE") == ["35=b 297=5 300=1"]
    assert quote("m2", second) == ["35=8 11=m2.a.bid", "35=8 11=m2.b.ask", "35=b 297=0"]
    assert (book(venue, first), book(venue, second)) == ([[("9.9", 100)], []], [[], [("10.1", 100)]])


def test_an_acknowledgement_says_which_side_of_a_quote_was_refused(venue, join, version):
    symbol, client = venue.share(), join(version)
    assert line(client.ask("S", f"117=a|55={symbol}|132=10.1|133=9.9|134=1|135=1|"), 35, 297) == "35=AI 297=5"
    client.send("S", f"117=b|55={symbol}|132=9.9|133=10.201|134=1|135=1|")
    answer = client.drain()[-1]
    assert (answer[297], answer[58][:12]) == ("0", "b.ask: tick:")
    entries = f"299=x|55={symbol}|132=9.9|134=1|299=y|55={symbol}|133=10.201|135=1|"
    client.send("i", f"117=c|296=1|302=s|304=2|295=2|{entries}")
    assert line(client.drain()[-1], 35, 297, 295, 299) == "35=b 297=0 295=1 299=y"


def test_the_status_of_all_open_orders(venue, join, version):
    first, second, client = venue.share(), venue.share(), join(version)
    client.ask("D", order(first, "a", 1, 100, "9.9"))
    ok(client.party.order(second, "http", "sell", 200, "10.1"))
    for body in ("584=all|585=7|", f"584=one|585=1|55={second}|", f"584=none|585=1|55={second}|54=1|"):
        client.send("AF", body)
    assert lines(client.drain(), 584, 150, 39, 11, 151, 911, 912) == [
        "584=all 150=I 39=0 11=a 151=100 911=2 912=N",
        "584=all 150=I 39=0 11=http 151=200 911=2 912=Y",
        "584=one 150=I 39=0 11=http 151=200 911=1 912=Y",
        "584=none 150=I 39=8 151=0 911=0 912=Y",
    ]


def test_the_days_trades_are_told_again_without_the_other_party(venue, join, version):
    symbol, client, other = venue.share(), join(version), venue.admit()
    assert line(client.ask("AD", "568=early|569=0|"), 35, 748, 750) == "35=AQ 748=0 750=1"
    client.ask("D", order(symbol, "a", 1, 300, "10"))
    for quantity in (100, 200):
        ok(other.order(symbol, f"s{quantity}", "sell", quantity, "10"))
    client.take(2)
    client.send("AD", "568=all|569=0|")
    said = client.drain()
    assert lines(said, 35, 748, 32, 912) == ["35=AQ 748=2", "35=AE 748=2 32=100 912=N", "35=AE 748=2 32=200 912=Y"]
    assert not any(other.name in message.values for message in said)


def test_an_instruments_definition_and_the_sessions_status(venue, join, version):
    symbol, client = venue.share(), join(version)
    assert line(client.ask("c", f"320=a|321=0|55={symbol}|"), 35, 323, 167, 15) == "35=d 323=1 167=CS 15=EUR"
    assert line(client.ask("c", "320=b|321=0|55=NONE|"), 35, 323) == "35=d 323=6"
    assert line(client.ask("g", "335=a|263=1|"), 35, 340, 325) == "35=h 340=2 325=N"
    venue.supervisor.supervise("halt_market")
    try:
        assert line(client.read(), 35, 340, 325) == "35=h 340=1 325=Y"
    finally:
        venue.supervisor.supervise("resume_market")
