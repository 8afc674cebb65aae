"""Load, and input past a stated limit."""

import asyncio
import json
import socket
import ssl
import threading
import time
from contextlib import ExitStack

import pytest
import trustme
from msgspec.structs import replace
from websockets.exceptions import ConnectionClosed

from corro import CorroError
from corro.client import Client
from corro.live.clock import VenueClock
from corro.live.link import EmbeddedLink
from corro_api.answers import Refused
from corro_console import FOLDER
from corro_gateway.history_client import HistoryClient
from corro_gateway.options import Options
from corro_gateway.order_entry import OrderEntry
from corro_log.embedded import EmbeddedLog
from corro_messages.commands import Admit, Cancel, Origin
from corro_replay.settings import Settings
from tests.live.support import AT, PATIENCE, ok, refused, take, until


def raw(venue, *parts):
    with socket.create_connection(("127.0.0.1", venue.port), PATIENCE) as connection:
        for part in parts:
            connection.sendall(part)
        return connection.recv(10_000).decode()


def test_past_its_rate_a_member_waits_but_can_still_cancel(stopped):
    venue = stopped.start("--at", AT, "--rate-limit", 20)
    symbol, member, other = venue.share(), venue.admit(), venue.admit()
    batch = [
        {"do": "order", "symbol": symbol, "id": str(n), "side": "buy", "quantity": 1, "price": 10} for n in range(100)
    ]
    ok(member.post("/v1/batches", json={"commands": batch}))
    answer = member.order(symbol, "late", "buy", 1, "10")
    assert refused(answer) == (429, "rate_limit")
    assert 1 <= int(answer.headers["retry-after"]) <= 4
    ok(member.delete("/v1/orders/0"))
    ok(member.delete("/v1/orders"))
    ok(other.order(symbol, "1", "buy", 1, "10"))
    with Client(venue.url, member.key) as client:
        assert client.order(symbol, "buy", 1, "10", id="late").order.status == "open"


def test_oversized_requests_are_refused_before_they_have_arrived(venue):
    head = f"POST /v1/orders HTTP/1.1\r\nhost: x\r\nauthorization: Bearer {venue.admit().key}\r\n".encode()
    assert raw(venue, head + b"content-length: 1000000000\r\n\r\n").startswith("HTTP/1.1 413")
    assert raw(venue, head + b"transfer-encoding: chunked\r\n\r\n10001\r\n" + b" " * 0x10001).startswith("HTTP/1.1 413")
    assert raw(venue, head + b"x: " + b"y" * 17_000).startswith("HTTP/1.1 431")
    assert raw(venue, head + b"x: " + b"y" * 17_000 + b"\r\n\r\n").startswith("HTTP/1.1 431")
    assert "no valid HTTP" in raw(venue, b"\0\1 nonsense\r\n\r\n")
    with venue.party().socket("/v1/feed") as feed:
        feed.send("x" * 70_000)
        with pytest.raises(ConnectionClosed, match="1009"):
            take(feed)


def test_a_request_or_a_login_that_never_ends_is_cut_off_and_an_idle_socket_is_not(venue):
    with venue.party().socket("/v1/session") as silent, venue.party().socket("/v1/feed") as idle:
        assert raw(venue, b"GET /healthz HT").startswith("HTTP/1.1 408")
        assert "within 10 seconds" in take(silent)["refusal"]["text"]
        idle.send('{"do": "subscribe"}')
        assert take(idle)["type"] == "snapshot"


def test_too_many_connections(stopped):
    venue = stopped.start("--max-connections", 3)
    with ExitStack() as stack:
        for _ in range(3):
            stack.enter_context(venue.party().socket("/v1/feed"))
        assert "too_many_connections" in raw(venue)
    until(lambda: raw(venue, b"GET /readyz HTTP/1.1\r\n\r\n").startswith("HTTP/1.1 200"))


def test_a_slow_reader_is_dropped_and_stalls_nobody(stopped):
    venue = stopped.start("--at", AT, "--rate-limit", 1_000_000)
    symbol, member = venue.share("S" * 128), venue.admit(name="M" * 128)
    narrow = socket.socket()
    narrow.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
    narrow.connect(("127.0.0.1", venue.port))
    order = {"do": "order", "symbol": symbol, "side": "buy", "quantity": 1, "price": 10}
    with member.socket("/v1/session", sock=narrow, max_queue=1) as slow, member.session() as quick:
        slow.send(json.dumps({"do": "login", "key": member.key, "cancel_on_disconnect": True}))
        slow.send(json.dumps(order | {"id": "canary"}))
        heard = []
        reader = threading.Thread(target=lambda: heard.extend(iter_until_canary(quick)))
        reader.start()
        for batch in range(300):
            orders = [order | {"id": f"{batch}-{n}".ljust(128, "x"), "execution": "ioc"} for n in range(100)]
            ok(member.post("/v1/batches", json={"commands": orders}))
            if member.items("/v1/orders", id="canary", status="cancelled"):
                break
        reader.join()
        assert heard == list(range(1, len(heard) + 1))
        assert len(heard) > 1000
        with pytest.raises(ConnectionClosed):
            take(slow, "never")


def iter_until_canary(session):
    while (report := take(session))["event"].get("reason") != "disconnected":
        yield report["number"]


def test_tls(stopped, tmp_path):
    authority, trusting = trustme.CA(), ssl.create_default_context()
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(tmp_path / "venue.pem")
    authority.configure_trust(trusting)
    venue = stopped.start("--at", AT, "--tls-cert", tmp_path / "venue.pem")
    symbol = venue.share()
    assert venue.url.startswith("https://")
    with Client(venue.url, verify=trusting) as client:
        assert next(client.books(symbol)).phase == "continuous"
    with Client(venue.url) as client, pytest.raises(CorroError, match="CERTIFICATE_VERIFY_FAILED"):
        client.instruments()
    with venue.party() as idle:
        ok(idle.get("/v1/venue"))
        venue.stop()


class Detour:
    """The embedded link, with the way to the log cut."""

    def __init__(self, link):
        self.link, self.held, self.behind = link, [], False
        self.now, self.is_ready, self.send = link.now, link.is_ready, self.held.extend
        self.is_readable = link.is_readable

    def is_behind(self):
        return self.behind


def with_order_entry(folder, story):
    async def play():
        with EmbeddedLog(folder, write=True) as log:
            link = EmbeddedLink(log, Settings().scheduler(clock="live"), 60)
            detour, options = Detour(link), Options(FOLDER, timeout_seconds=0.5)
            await story(OrderEntry(link.live, detour, HistoryClient(link.live, []), options), detour)

    asyncio.run(play())


def admission():
    return Admit("A", origin=Origin("WATCH", request="same"))


def test_a_time_out_says_so_and_a_copy_that_comes_late_has_no_effect(tmp_path):
    async def story(entry, detour):
        first = entry.submit([admission()])
        await asyncio.sleep(0.51)
        entry.keep_time()
        [lost] = await first
        assert (lost.status, b"outcome is unknown" in lost.body, b"same request again" in lost.body) == (
            504,
            True,
            True,
        )
        await asyncio.sleep(0.01)
        entry.timeout_seconds = float(PATIENCE)
        again = entry.submit([admission()])
        await asyncio.sleep(0)
        late, retry = detour.held
        detour.link.send([late])
        await asyncio.sleep(0.01)
        assert (late.verdict.reason, again.done(), entry.live.role_of("A")) == ("deadline", False, None)
        detour.link.send([retry])
        assert (await again)[0].status == 200
        assert await entry.submit([admission()]) == [replace(again.result()[0], is_replay=True)]

    with_order_entry(tmp_path, story)


def test_a_request_that_the_logs_clock_makes_late_is_not_left_to_wait(tmp_path):
    async def story(entry, detour):
        entry.timeout_seconds = float(PATIENCE)
        detour.now = lambda: detour.link.now() - 2 * PATIENCE * 10**9
        first = entry.submit([admission()])
        detour.now = detour.link.now
        again = entry.submit([admission()])
        detour.link.send(detour.held[:1])
        detour.link.flush()
        assert (first.result()[0].status, again.done(), entry.live.role_of("A")) == (504, False, None)
        detour.link.send(detour.held[1:])
        assert [(each.status, each.is_replay) for each in await again] == [(200, False)]

    with_order_entry(tmp_path, story)


def test_later_copies_outlive_the_first_and_only_one_of_them_gets_the_answer_as_its_own(tmp_path):
    async def story(entry, detour):
        first = entry.submit([admission()])
        await asyncio.sleep(0.51)
        entry.timeout_seconds = float(PATIENCE)
        later = [entry.submit([admission()]) for _ in range(3)]
        entry.timeout_seconds = 0.5
        entry.pending[1].since += PATIENCE
        entry.keep_time()
        assert ((await first)[0].status, any(each.done() for each in later)) == (504, False)
        detour.link.send([detour.held[1]])
        answers = [answer for each in later for answer in await each]
        assert [(each.status, each.is_replay) for each in answers] == [(200, False), (200, True), (200, True)]
        assert entry.waiting == {}

    with_order_entry(tmp_path, story)


def test_a_venue_that_is_behind_takes_only_cancellations(tmp_path):
    async def story(entry, detour):
        detour.behind = True
        with pytest.raises(Refused, match="takes only cancellations"):
            await entry.submit([admission()])
        entry.send_request([Cancel("ACME", "A", "1", origin=Origin("A", request=entry.once()))], print)
        assert len(detour.held) == 1

    with_order_entry(tmp_path, story)


def test_an_offer_of_another_protocol_is_passed_over(venue):
    body = json.dumps({"symbol": venue.share(), "id": "1", "side": "buy", "quantity": 1, "price": 10}).encode()
    head = f"POST /v1/orders HTTP/1.1\r\nauthorization: Bearer {venue.admit().key}\r\ncontent-length: {len(body)}\r\n"
    offer = b"connection: Upgrade, HTTP2-Settings\r\nupgrade: h2c\r\nhttp2-settings: AAMAAABk\r\n\r\n"
    for parts in ([head.encode() + offer + body], [head.encode(), offer, body]):
        assert raw(venue, *parts).startswith("HTTP/1.1 200")


def test_a_session_cannot_resume_after_a_report_that_was_never_made(venue):
    with venue.admit().session(after=1000) as session:
        assert "last report is 0" in take(session)["refusal"]["text"]


def test_nor_after_one_that_is_made_only_later(venue):
    symbol, member = venue.share(), venue.admit()
    with member.session(after=2) as session:
        orders = [
            {"do": "order", "symbol": symbol, "id": id, "side": "buy", "quantity": 1, "price": 10} for id in "abc"
        ]
        ok(member.post("/v1/batches", json={"commands": orders}))
        assert "last report is 0" in take(session)["refusal"]["text"]


def test_a_key_that_is_asked_for_again_is_marked_as_a_replay(venue):
    member = venue.admit()
    first, again = (member.post("/v1/keys", json={}, headers={"idempotency-key": "k"}) for _ in "12")
    assert (again.content, again.headers["idempotent-replayed"]) == (first.content, "true")


def test_a_jump_of_the_machines_clock_is_not_followed(monkeypatch):
    clock, real = VenueClock(), time.time_ns
    monkeypatch.setattr(time, "time_ns", lambda: real() + 86_400 * 10**9)
    assert abs(clock.now() - real()) < 10**9
