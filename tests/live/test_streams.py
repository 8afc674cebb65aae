"""The WebSockets, on any transport."""

import json

import pytest
from websockets.exceptions import ConnectionClosed

from tests.live.support import ok, take, until


def ask(socket, **fields):
    socket.send(json.dumps(fields))
    return take(socket, "answer")


def test_the_feed_gives_a_snapshot_and_then_numbered_updates(venue):
    symbol, member = venue.share(), venue.admit()
    ok(member.order(symbol, "1", "sell", 100, "10"))
    ok(member.get(f"/v1/instruments/{symbol}/book"))
    with venue.party().socket("/v1/feed") as feed:
        for message in ("{", '{"do": "dance"}', '{"do": "subscribe", "symbol": "NONE"}'):
            feed.send(message)
        assert [take(feed)["refusal"]["reason"] for _ in range(3)] == ["invalid", "invalid", "unknown_symbol"]
        feed.send(json.dumps({"do": "subscribe", "symbol": symbol}))
        snapshot = take(feed)
        assert snapshot["book"]["asks"] == [["10", 100]]
        ok(member.order(symbol, "2", "buy", 30, "10"))
        trade, depth = take(feed), take(feed)
    assert [trade["number"], depth["number"]] == [snapshot["number"] + 1, snapshot["number"] + 2]
    assert (trade["event"]["event"], depth["event"]["changes"]) == ("print", [["asks", "10", 70]])


def test_tickers_come_whole_and_then_as_they_change(venue):
    symbol, member = venue.share(), venue.admit()
    ok(member.get(f"/v1/instruments/{symbol}/book"))
    with venue.party().socket("/v1/tickers") as socket:
        assert symbol in [ticker["symbol"] for ticker in take(socket)["tickers"]]
        ok(member.order(symbol, "1", "buy", 1, "9.9"))
        until(lambda: [t for t in take(socket)["tickers"] if (t["symbol"], t["bid"]) == (symbol, "9.9")])
        venue.supervisor.supervise("delist", symbol=symbol)
        assert until(lambda: take(socket)["delisted"]) == [symbol]


def test_a_session_takes_orders_and_resumes_from_a_number(venue):
    symbol, member, other = venue.share(), venue.admit(), venue.admit()
    with member.session() as socket:
        assert socket.welcome == {"type": "welcome", "member": member.name, "role": "member", "last": 0}
        socket.send(
            json.dumps(
                {"do": "order", "ref": 7, "symbol": symbol, "id": "1", "side": "buy", "quantity": 9, "price": "10"}
            )
        )
        report, answer = take(socket), take(socket)
        assert (report["number"], answer["ref"], answer["results"][0]["outcome"]["order"]) == (1, 7, report["order"])
        assert ask(socket, do="halt", ref="no", symbol=symbol)["results"][0]["status"] == 400
    ok(other.order(symbol, "away", "sell", 4, "10"))
    with venue.party(member.name, member.key, venue.other_url).session(after=1) as socket:
        ok(other.order(symbol, "back", "sell", 5, "10"))
        reports = [take(socket), take(socket)]
    assert [(report["number"], report["order"]["open"]) for report in reports] == [(2, 5), (3, 0)]


def test_cancel_on_disconnect_takes_only_that_connections_orders(venue):
    symbol, member = venue.share(), venue.admit()
    order = {"do": "order", "symbol": symbol, "side": "buy", "quantity": 1, "price": "10"}
    with member.session() as socket:
        ask(socket, id="stays", **order)
    with member.session(cancel_on_disconnect=True) as socket:
        ask(socket, id="goes", **order)
    [gone] = until(lambda: member.items("/v1/orders", status="cancelled"))
    assert (gone["id"], gone["cancel_reason"]) == ("goes", "disconnected")
    assert [order["id"] for order in member.items("/v1/orders", status="open")] == ["stays"]


def test_revoking_a_key_ends_its_connections(venue):
    member = venue.admit(url=venue.other_url)
    with member.session() as socket:
        ok(venue.supervisor.delete(f"/v1/keys/{ok(member.get('/v1/keys'))[0]['id']}"))
        assert take(socket)["refusal"]["reason"] == "key_revoked"
        with pytest.raises(ConnectionClosed):
            take(socket)


@pytest.mark.parametrize("role", [None, "fund_manager", "supervisor", "auditor"])
def test_a_session_is_for_those_who_deal(venue, role):
    with (venue.party(key="wrong") if role is None else venue.admit(role)).session() as socket:
        assert socket.welcome["refusal"]["reason"] == ("forbidden" if role else "unauthorised")
        with pytest.raises(ConnectionClosed):
            take(socket)
