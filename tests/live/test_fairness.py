"""What one caller can take from the others, and what other pages and ports may see."""

import asyncio
import re
import socket
from contextlib import ExitStack
from types import SimpleNamespace
from unittest.mock import patch

import httpx
import pytest

from corro_gateway.http.pacer import ReadPacer
from tests.live.support import AT, ok, refused, take
from tests.support import corro, refusal


def test_readers_and_idle_connections_leave_room_for_members_supervision_and_probes(stopped):
    venue = stopped.start("--at", AT, "--max-connections", 5)
    symbol, greedy, member = venue.share(), venue.admit(), venue.admit()
    ok(member.order(symbol, "1", "buy", 1, "10"))
    with ExitStack() as stack:
        for _ in range(10):
            stack.enter_context(venue.party().socket("/v1/feed"))
        welcomes = [stack.enter_context(greedy.session()).welcome["type"] for _ in range(8)]
        for _ in range(100):
            stack.enter_context(socket.create_connection(("127.0.0.1", venue.port)))
        assert welcomes[-1] == "error"
        assert refused(venue.party().get("/v1/instruments")) == (503, "too_many_connections")
        ok(venue.party(key=member.key).delete("/v1/orders"))
        venue.supervisor.supervise("halt_market")
        ok(venue.party().get("/healthz"))
        ok(venue.party().get("/readyz"))


@pytest.mark.parametrize("command", [{"do": "cancel", "id": "nope"}, {"do": "cancel_all", "side": "sell"}])
def test_cancellations_that_find_nothing_count_and_one_that_finds_an_order_always_passes(stopped, command):
    venue = stopped.start("--at", AT, "--rate-limit", 5)
    symbol, member = venue.share(), venue.admit()
    ok(member.order(symbol, "real", "buy", 1, "10"))
    batch = {"commands": [command | {"symbol": symbol}] * 100}
    statuses = [member.post("/v1/batches", json=batch).status_code for _ in range(20)]
    assert statuses.count(429) > 10
    assert ok(member.delete("/v1/orders/real"))["order"]["status"] == "cancelled"


def test_public_routes_allow_any_origin_and_the_others_only_those_named(stopped):
    venue = stopped.start("--at", AT, "--allow-origin", "https://broker.example")
    member = venue.admit()

    def allowed(method, path, origin, **headers):
        return member.request(method, path, headers={"origin": origin, **headers}).headers.get(
            "access-control-allow-origin"
        )

    asking = {"access-control-request-method": "POST"}
    assert allowed("GET", "/v1/instruments", "https://other.example") == "*"
    assert allowed("GET", "/v1/orders", "https://other.example") is None
    assert allowed("OPTIONS", "/v1/orders", "https://other.example", **asking) is None
    assert allowed("GET", "/v1/orders", "https://broker.example") == "https://broker.example"
    assert allowed("OPTIONS", "/v1/orders", "https://broker.example", **asking) == "https://broker.example"
    assert "is no origin" in refusal(corro("up", "--data", venue.folder / "x", "--allow-origin", "broker.example/"))


def test_metrics_move_to_a_port_of_their_own(stopped):
    venue = stopped.start("--at", AT, "--metrics-port", 0)
    port = re.search(r"port (\d+)", venue.banner)[1]
    assert refused(venue.party().get("/metrics")) == (404, "not_found")
    with httpx.Client(base_url=f"http://127.0.0.1:{port}", trust_env=False) as monitor:
        assert "corro_ready" in monitor.get("/metrics").text
        ok(monitor.get("/readyz"))
        assert monitor.get("/v1/instruments").status_code == 404


@pytest.mark.parametrize("options", [(), ("--metrics-port", 0)])
def test_a_venue_beyond_loopback_warns_unless_its_metrics_have_moved(stopped, tmp_path, options):
    """The venue is made to take loopback for a public address."""
    (tmp_path / "sitecustomize.py").write_text("import ipaddress\nipaddress.IPv4Address.is_loopback = False\n")
    stopped.variables = {"PYTHONPATH": str(tmp_path)}
    process, stopped.process = stopped.start("--at", AT, *options).process, None
    process.terminate()
    assert ("move it with --metrics-port" in process.communicate()[1]) == (not options)


def test_a_reader_that_subscribes_without_pause_does_not_hold_up_an_order(venue):
    symbol, member = venue.share(), venue.admit()
    with venue.party().socket("/v1/feed", max_queue=None) as reader:
        for _ in range(3000):
            reader.send(f'{{"do": "subscribe", "symbol": "{symbol}"}}')
        ok(member.order(symbol, "1", "buy", 1, "10"))
        snapshots = [each for each in (take(reader) for _ in range(3001)) if each["type"] == "snapshot"]
    assert snapshots[-1]["book"]["bids"] == [["10", 1]]


@pytest.mark.parametrize(("size", "turn"), [(0, 0.004), (40_000, 0.014), (50_000_000, 0.054)])
def test_while_orders_are_answered_a_large_answer_takes_a_longer_turn(size, turn):
    async def waits():
        pacer = ReadPacer(SimpleNamespace(answered_at=100))
        with patch("time.monotonic", lambda: 100), patch("asyncio.sleep") as sleep:
            await pacer.wait("A")
            pacer.charge(True, size)
            for member in (None, "B", "A"):
                await pacer.wait(member)
        return [call.args[0] for call in sleep.call_args_list]

    assert asyncio.run(waits()) == pytest.approx([0, 0, turn, 0.004])


def test_a_member_with_many_reads_waiting_holds_another_up_for_one_turn():
    async def served():
        pacer, order = ReadPacer(SimpleNamespace(answered_at=0)), []

        async def read(member):
            await pacer.wait(member)
            order.append(member)

        await asyncio.gather(*map(read, "AAAAAB"))
        return "".join(order)

    assert asyncio.run(served()) == "ABAAAA"
