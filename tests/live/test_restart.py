"""What a venue keeps when it is stopped, killed or damaged."""

import json
import resource
import shutil
import signal
import sqlite3
import threading
from contextlib import closing, suppress

import httpx
import pytest
from websockets.exceptions import ConnectionClosed

from corro.client import Client, OutcomeUnknown
from corro_log.embedded import EmbeddedLog
from tests.live.support import AT, PATIENCE, ok, refused, take, until
from tests.support import corro, printed, refusal


def now(venue):
    return ok(venue.party().get("/v1/venue"))["now"]


def test_every_answered_order_is_there_after_sigkill_with_its_priority(stopped):
    venue = stopped.start("--at", AT, "--rate-limit", 100_000)
    symbol, member, answered = venue.share(), venue.admit(), {}

    def flood():
        with pytest.raises(httpx.TransportError):  # noqa: PT012
            while True:
                id = str(len(answered))
                answered[id] = ok(member.order(symbol, id, "buy", 1, "10"))

    sender = threading.Thread(target=flood)
    sender.start()
    until(lambda: len(answered) > 50)
    venue.kill()
    sender.join()
    venue.start()
    assert ok(member.order(symbol, "0", "buy", 1, "10")) == answered["0"]
    ok(member.order(symbol, str(len(answered)), "buy", 1, "10"))  # the one in flight: now there once, either way
    ok(venue.admit().order(symbol, "sweep", "sell", 10_000, "10"))
    with Client(venue.url, member.key) as client:
        assert [report.event.id for report in client.trades()] == [*answered, str(len(answered))]
    venue.stop()
    assert corro("audit", "verify", venue.folder).returncode == 0


def test_an_answer_that_never_came_is_given_after_the_restart(stopped):
    venue = stopped.start("--at", AT)
    symbol, member = venue.share(), venue.admit()
    with Client(venue.url, member.key, patience=0) as client:
        first = client.order(symbol, "buy", 100, "10")
        venue.process.send_signal(signal.SIGSTOP)
        threading.Timer(1, venue.kill).start()
        with pytest.raises(OutcomeUnknown) as lost:
            client.modify(symbol, first.order.id, quantity=50)
        venue.start()
        again = [
            client.modify(symbol, first.order.id, quantity=50, idempotency_key=lost.value.idempotency_key) for _ in "12"
        ]
    assert again[0] == again[1]
    assert [report["event"]["event"] for report in member.items("/v1/events")] == ["accepted", "modified"]


@pytest.mark.parametrize("harm", ["removed", "damaged", "older than the log", "newer than the log"])
def test_the_index_is_rebuilt_from_the_events(stopped, tmp_path, harm):
    venue, index = stopped.start("--at", AT), stopped.folder / "index.sqlite"
    symbol, member = venue.share(), venue.admit()
    paths = ["orders", "events", f"instruments/{symbol}/trades", f"instruments/{symbol}/candles", "instruments"]

    def trade(id):
        ok(member.order(symbol, f"b{id}", "buy", 10, "10"))
        ok(member.order(symbol, f"s{id}", "sell", 4, "10"))
        return [ok(member.get(f"/v1/{path}")) for path in paths]

    earlier = trade(1)
    venue.stop()
    shutil.copytree(venue.folder, tmp_path / "copy")
    venue.start()
    expected = trade(2)
    venue.stop()
    if harm == "removed":
        index.unlink()
    elif harm == "damaged":
        index.write_bytes(b"rubbish" * 1000)
    elif harm == "older than the log":
        shutil.copy(tmp_path / "copy/index.sqlite", index)
    else:
        expected = earlier
        shutil.copy(tmp_path / "copy/log.sqlite", venue.folder)
    venue.start()
    assert [ok(member.get(f"/v1/{path}")) for path in paths] == expected


def test_after_an_outage_the_venue_is_halted_and_no_auction_has_uncrossed(stopped, tmp_path):
    (shares := tmp_path / "shares.csv").write_text("symbol,segment,reference_price\nACME,growth,10\n")
    venue = stopped.start("--at", "2024-03-04T08:50", "--instruments", shares)
    member = venue.admit()
    ok(member.order("ACME", "b", "buy", 100, "10"))
    ok(member.order("ACME", "s", "sell", 100, "10"))
    venue.kill()
    venue.start("--at", "2024-03-04T09:30", "--instruments", shares)
    assert "Halted: 1" in venue.banner
    assert ok(member.get("/v1/instruments/ACME/book"))["phase"] == "halted"
    assert member.items("/v1/trades") == []
    log = printed(corro("audit", "export", venue.folder))
    [place] = [place for place, command in enumerate(log) if command["do"] == "halt_market"]
    assert log[place]["at"] == log[place - 1]["at"] < "2024-03-04T09:00"
    assert [command["do"] for command in log].count("list") == 1
    venue.supervisor.supervise("resume_market")
    assert ok(member.get("/v1/instruments/ACME/book"))["phase"] == "resumption_auction"


def test_a_test_clock_resumes_from_the_log(stopped):
    venue = stopped.start("--at", AT, "--speed", 100)
    symbol = venue.share()
    reached = until(lambda: (time := now(venue)) > "2024-03-04T10:02" and time)
    venue.supervisor.supervise("set", symbol=symbol, lot=2)
    venue.kill()
    venue.start("--at", AT)
    assert reached < now(venue) < "2024-03-04T12:00"
    assert ok(venue.party().get(f"/v1/instruments/{symbol}/book"))["phase"] == "continuous"


def test_orders_to_cancel_on_disconnect_go_when_the_gateway_dies(stopped):
    venue = stopped.start("--at", AT)
    symbol, member = venue.share(), venue.admit()
    with member.session(cancel_on_disconnect=True) as socket:
        socket.send(json.dumps({"do": "order", "symbol": symbol, "id": "1", "side": "buy", "quantity": 1, "price": 10}))
        take(socket, "answer")
        venue.kill()
    venue.start()
    assert member.items("/v1/orders")[0]["cancel_reason"] == "disconnected"


def test_keys_of_a_stopped_venue(stopped):
    def add(name, *options):
        return corro("keys", "add", name, "--data", stopped.folder, *options)

    first = add("BANK").stdout.strip()
    venue = stopped.start()
    assert "another corro is writing" in refusal(add("BANK"))
    assert refused(venue.party().get("/v1/demo")) == (404, "not_found")
    venue.stop()
    second = add("BANK", "--role", "member").stdout.strip()
    assert "admitted as a member" in refusal(add("BANK", "--role", "supervisor"))
    assert "no LEI" in refusal(add("OTHER", "--lei", "123"))
    assert "FUND" in refusal(add("FUND"))
    stored = b"".join(path.read_bytes() for path in venue.folder.iterdir())
    assert [key for key in (first, second, venue.key) if key[-40:].encode() in stored] == []
    venue.start()
    assert [ok(venue.party(key=key).get("/v1/me"))["member"] for key in (first, second)] == ["BANK", "BANK"]


def test_the_log_names_both_the_supervisor_and_the_member(stopped):
    venue = stopped.start("--at", AT)
    symbol, member = venue.share(), venue.admit()
    with Client(venue.url, venue.key, member=member.name) as client:
        client.order(symbol, "buy", 1, "10")
    [order] = [command for command in printed(corro("audit", "export", venue.folder)) if command["do"] == "order"]
    assert (order["member"], order["origin"]["by"]) == (member.name, "WATCH")


def test_a_start_that_cannot_work_says_why(stopped, tmp_path, day):
    def up(*options, folder=tmp_path / "new"):
        return refusal(corro("up", "--data", folder, "--port", 0, *options))

    venue = stopped.start()
    assert "address already in use" in up("--port", venue.port)
    assert "another corro is writing" in up(folder=venue.folder)
    venue.stop()
    assert "real clock" in up("--at", AT, folder=venue.folder)
    assert "a folder of its own" in up("--demo", folder=venue.folder)
    assert "is no time" in up("--at", "noon")
    assert "No such file" in up("--tls-cert", tmp_path / "none.pem")
    assert "PEM" in up("--tls-cert", day)
    assert "--data" in refusal(corro("up"))
    corro("run", day, "--data", tmp_path / "played")
    assert "a scenario's log" in up(folder=tmp_path / "played")


def test_each_sessions_files_are_written_in_the_evening(stopped):
    venue = stopped.start("--at", "2024-03-04T17:00")
    symbol, member = venue.share(), venue.admit()
    ok(member.order(symbol, "b", "buy", 100, "10"))
    ok(member.order(symbol, "s", "sell", 100, "10"))
    venue.stop()
    venue.start("--at", "2024-03-04T20:00")
    until((venue.folder / "published/bulletins/2024-03-04.json").exists)
    assert member.name in (venue.folder / "published/clearing/2024-03-04.csv").read_text()


def test_a_funds_manager_hears_of_a_request_to_cancel_a_nav_trade_and_consents(stopped):
    venue = stopped.start("--at", AT)
    member, manager, other = venue.admit(), venue.admit("fund_manager"), venue.admit("fund_manager")
    venue.supervisor.supervise("list", symbol="FUN", segment="funds", reference_price="10", manager=manager.name)
    ok(member.order("FUN", "n", "buy", 100, type="nav"))
    venue.stop()
    venue.start("--at", "2024-03-04T16:30", "--outage-seconds", 10**6)
    ok(manager.post("/v1/navs", json={"symbol": "FUN", "date": "2024-03-04", "price": "100"}))
    trade = {"symbol": "FUN", "trade_id": member.items("/v1/trades")[0]["event"]["trade_id"]}
    ok(member.post("/v1/requests/consent", json=trade))
    assert [each["event"]["trade_id"] for each in manager.items("/v1/events")] == [trade["trade_id"]]
    assert other.post("/v1/requests/consent", json=trade).json()["reason"] == "unknown_trade"
    ok(manager.post("/v1/requests/consent", json=trade))
    venue.supervisor.supervise("cancel_trade", manifest_error=True, **trade)
    assert member.items("/v1/trades")[-1]["event"]["quantity"] == 0


def test_a_new_days_snapshot_is_kept_while_it_trades_and_serves_after_sigkill(stopped):
    def snapshots():
        with closing(sqlite3.connect(f"file:{venue.folder / 'log.sqlite'}?mode=ro", uri=True)) as db:
            return [seq for (seq,) in db.execute("SELECT seq FROM snapshots ORDER BY seq")]

    venue = stopped.start("--at", AT)
    symbol, member = venue.share(), venue.admit()
    ok(member.order(symbol, "lasts", "buy", 7, "10", valid_until="2024-03-08"))
    venue.stop()
    before = snapshots()
    venue.start("--at", "2024-03-05T10:00", "--outage-seconds", 10**6)
    ok(member.order(symbol, "new", "buy", 5, "10"))
    until(lambda: snapshots()[-1] > before[-1])
    venue.kill()
    venue.start()
    ok(venue.admit().order(symbol, "sweep", "sell", 100, "10"))
    assert [report["event"]["id"] for report in member.items("/v1/trades")] == ["lasts", "new"]
    venue.stop()
    assert corro("audit", "verify", venue.folder).returncode == 0


@pytest.mark.parametrize("at_once", [1, 20])
def test_a_log_that_cannot_grow_stops_the_venue_and_has_all_that_was_answered(stopped, at_once):
    venue = stopped.start("--at", AT, "--rate-limit", 100_000)
    symbol, member, results = venue.share(), venue.admit(), []
    room = (venue.folder / "log.sqlite-wal").stat().st_size + 500_000
    resource.prlimit(venue.process.pid, resource.RLIMIT_FSIZE, (room, room))
    terms = {"do": "order", "symbol": symbol, "side": "buy", "quantity": 1, "price": "10"}
    with member.session() as socket, suppress(ConnectionClosed):
        for first in range(0, 10_000, at_once):
            for id in range(first, first + at_once):
                socket.send(json.dumps(terms | {"id": str(id)}))
            for _ in range(at_once):
                results += take(socket, "answer")["results"]
    process, venue.process = venue.process, None
    said = process.communicate(timeout=PATIENCE)[1]
    assert (process.returncode, "the log cannot be used" in said, "Traceback" in said) == (2, True, False)
    with EmbeddedLog(venue.folder, write=False) as log:
        logged = {getattr(record.command, "id", None) for records in log.records() for record in records}
    assert set() < {each["outcome"]["order"]["id"] for each in results if each["status"] == 200} <= logged
