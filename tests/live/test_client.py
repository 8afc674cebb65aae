"""`corro.client`, the terminal commands, the example and the demo."""

import asyncio
import re
import signal
import subprocess
import sys
from contextlib import aclosing
from decimal import Decimal

import pytest

from corro import CorroError
from corro.client import AsyncClient, Client, Fill, Refused
from corro_client.transport import Transport
from tests.live.support import AT, PATIENCE, ok, until
from tests.support import ROOT, corro, printed, refusal


def test_the_blocking_client_is_typed_and_raises_refusals(venue):
    symbol, member = venue.share(), venue.admit()
    with Client(venue.url, member.key) as client:
        assert client.order(symbol, "buy", 10, Decimal("9.9"), id="..").order.price == Decimal("9.9")
        assert client.modify(symbol, "..", price="10").order.price == 10
        [_, sold, _] = client.order(symbol, "sell", 4, type="market").events[:3]
        assert (type(sold), sold.price, sold.at.hour) == (Fill, 10, 10)
        with pytest.raises(Refused) as refusal:
            client.order(symbol, "buy", 1, "10.01")
        assert (refusal.value.reason, refusal.value.rule) == ("tick", "5/2020 §5.6")
        assert client.book(symbol).bids == [(10, 6)]
        assert client.cancel(symbol, "..").order.status == "cancelled"
        block = {"kind": "block", "side": "buy", "quantity": 2000, "price": "10", "counterparty": member.name}
        assert [fill.side for fill in client.send("report", symbol=symbol, id="r", **block).events] == ["buy", "sell"]


def test_streams_outlive_a_restart_and_miss_nothing(stopped):
    venue = stopped.start("--at", AT)
    symbol, member = venue.share(), venue.admit()
    with Client(venue.url, member.key, patience=PATIENCE) as client:
        books, reports = client.books(symbol), client.reports(after=0)
        assert next(books).bids == []
        client.order(symbol, "buy", 1, "10")
        assert (next(books).bids, next(reports).number) == ([(10, 1)], 1)
        venue.kill()
        venue.start()
        client.order(symbol, "buy", 2, "10")
        assert next(reports).number == 2
        until(lambda: next(books).bids == [(10, 3)])


def test_a_gap_in_the_feed_brings_a_new_snapshot(venue, monkeypatch):
    symbol, member, real, lost = venue.share(), venue.admit(), Transport.stream, []

    async def lossy(*arguments):
        async with aclosing(real(*arguments)) as messages:
            async for message in messages:
                if type(message).__name__ == "Update" and not lost:
                    lost.append(message)
                else:
                    yield message

    async def follow():
        async with AsyncClient(venue.url, member.key) as client, aclosing(client.books(symbol)) as books:
            await anext(books)
            await client.order(symbol, "buy", 1, "9.9")
            await client.order(symbol, "buy", 2, "9.8")
            return await anext(books)

    monkeypatch.setattr(Transport, "stream", lossy)
    assert asyncio.run(follow()).bids == [(Decimal("9.9"), 1), (Decimal("9.8"), 2)]
    assert len(lost) == 1


def test_a_client_with_a_wrong_address_or_key_says_so(venue):
    with pytest.raises(CorroError, match="no venue's address"):
        Client("localhost:8000")
    with pytest.raises(CorroError, match="no key"):
        Client(venue.url, "line\nbreak")
    with Client(venue.url, "wrong") as client, pytest.raises(Refused, match="valid key"):
        next(client.reports())


def test_the_terminal_commands(venue):
    symbol, member = venue.share(), venue.admit()

    def run(*arguments, key=member.key):
        return corro(*arguments, env={"CORRO_URL": venue.url, "CORRO_KEY": key})

    entered = run("order", symbol, "buy", 1500, "9.9", "--id", "007", "--with", "peak=1100", "--with", "retail=true")
    assert "007 is open: 0 filled, 1,500 open." in entered.stdout
    assert re.search(r"1,100 +9\.9", run("watch", symbol, "--once").stdout)
    assert "the nearest are" in refusal(run("order", symbol, "buy", 1, "10.01"), 1)
    assert printed(run("cancel", symbol, "007", "--json"))[0]["order"]["status"] == "cancelled"
    assert "phase halted" in run("supervise", "halt", f"symbol={symbol}", "note=news", key=venue.key).stdout
    assert "forbidden" in refusal(run("supervise", "resume", f"symbol={symbol}"), 1)


def test_the_example_liquidity_provider(venue):
    example, symbol = ROOT / "examples/liquidity_provider.py", venue.share()
    provider, client = venue.admit(), venue.admit()
    assert len(example.read_text().splitlines()) < 60

    def depth():
        book = ok(client.get(f"/v1/instruments/{symbol}/book"))
        return book["bids"] + book["asks"]

    with subprocess.Popen(
        [sys.executable, example, venue.url, provider.key, symbol], stdout=subprocess.PIPE
    ) as process:
        try:
            assert process.stdout.readline() == b"position 0: 500 at 9.95 / 10.06\n"
            ok(client.order(symbol, "1", "buy", 500, "10.06"))
            assert process.stdout.readline().startswith(b"position -500")
            assert depth() == [["10.02", 497], ["10.14", 497]]
        finally:
            process.send_signal(signal.SIGINT)
    assert (process.returncode, depth()) == (0, [])


def test_the_demo_is_open_at_any_hour_and_its_agents_trade_with_keys(stopped):
    venue = stopped.start("--demo", "--at", "2024-03-09T23:00")
    keys = ok(venue.party().get("/v1/demo"))
    assert all(f"{role:<13}{key}" in venue.banner for role, key in keys.items())
    assert keys.keys() == {"member", "supervisor", "auditor", "fund_manager"}
    with Client(venue.url, keys["member"]) as client:
        until(lambda: client.instrument("ALBA").ticker.trades)
        assert client.order("ALBA", "buy", 1, "12").order.at.date().isoformat() == "2024-03-11"
    venue.stop()
    orders = [command for command in printed(corro("audit", "export", venue.folder)) if command["do"] == "order"]
    assert len(orders) > 100
    assert all(order["origin"]["by"] == order["member"] and order["origin"]["key"] for order in orders)
    venue.start("--demo")
    assert ok(venue.party(key=keys["member"]).get("/v1/me"))["member"] == "GUEST"
