"""History, on SQLite and on PostgreSQL: lost, damaged, down or large, it never stops trading."""

import json
import os
import signal
import sqlite3
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager, suppress
from pathlib import Path

import psycopg
import pytest

from corro.client import Client
from corro_gateway.history_client import ANSWER_SECONDS
from corro_gateway.recent import MOST_OUTCOMES
from corro_history import anchors, pages
from corro_history.schema import TABLES
from tests.fix.client import Client as FixClient
from tests.fix.client import cancel, lines, order
from tests.fix.venues import OneProcess
from tests.live.support import AT, Embedded, database, ok, refused, take, until
from tests.support import ROOT, corro, free_ports


class Stored(Embedded):
    @contextmanager
    def tables(self):
        """As a user of SQL would connect."""
        if not self.variables:
            with closing(sqlite3.connect(self.folder / "index.sqlite", isolation_level=None, timeout=60)) as db:
                yield db
            return
        with psycopg.connect(self.variables["CORRO_DATABASE"], autocommit=True) as db:
            db.execute(f'SET search_path = "{self.variables["CORRO_PREFIX"].replace("-", "_")}"')
            yield db

    def history_pid(self):
        def find():
            for child in Path(f"/proc/{self.process.pid}/task/{self.process.pid}/children").read_text().split():
                with suppress(OSError):  # one that took a snapshot, and has ended
                    if b"corro.history" in Path(f"/proc/{child}/cmdline").read_bytes():
                        return int(child)
            return None

        return until(find)


@pytest.fixture(params=["sqlite", "postgresql"])
def own(request, tmp_path):
    with database(request.param) as variables:
        venue = Stored(tmp_path / "venue", **variables).start("--at", AT, "--rate-limit", 10**6)
        yield venue
        venue.stop()


def trade(member, symbol, id):
    ok(member.order(symbol, f"b{id}", "buy", 10, "10"))
    return ok(member.order(symbol, f"s{id}", "sell", 4, "10"))


def flood(member, symbol, count, prefix="f"):
    """Orders that trade with each other."""
    for batch in range(count // 100):
        orders = [
            {"do": "order", "symbol": symbol, "id": f"{prefix}{batch}.{n}", "side": ["buy", "sell"][n % 2]}
            | {"quantity": 1, "price": 10}
            for n in range(100)
        ]
        ok(member.post("/v1/batches", json={"commands": orders}))


def everything(member, symbol):
    paths = ["orders", "events", "trades", f"instruments/{symbol}/trades", f"instruments/{symbol}/candles"]
    answers = [member.get(f"/v1/{path}") for path in paths]
    return [each.json() for each in answers] if all(each.status_code == 200 for each in answers) else None


def test_an_answers_effect_is_in_the_very_next_query(venue):
    symbol, member = venue.share(), venue.admit()
    for number in range(30):
        answered = trade(member, symbol, number)["order"]
        assert ok(member.get(f"/v1/orders/s{number}")) == answered
        assert len(member.items(f"/v1/instruments/{symbol}/trades")) >= number + 1
    assert refused(member.get("/v1/orders/never")) == (404, "unknown_order")
    assert refused(venue.admit().get("/v1/orders/s0")) == (404, "unknown_order")


@pytest.mark.parametrize("id", ["a\0b", "\uffff0", "'; DROP TABLE orders; --", "%s ? \\N \t", "😀"])
def test_any_text_comes_back_as_it_went_in(venue, id):
    symbol, member = venue.share(), venue.admit()
    entered = ok(member.order(symbol, id, "buy", 1, "10"))["order"]
    assert member.items("/v1/orders", id=id) == [entered]
    assert entered["id"] == id


ALTERATIONS = [
    "ALTER TABLE orders DROP COLUMN terms",
    "ALTER TABLE orders ADD COLUMN note TEXT",
    "ALTER TABLE trades RENAME COLUMN fee TO charge",
]


@pytest.mark.parametrize("harm", ["DROP TABLE reports", "DELETE FROM orders", "DELETE FROM positions", *ALTERATIONS])
def test_it_is_rebuilt_while_the_venue_runs(own, harm):
    symbol, member = own.share(), own.admit()
    trade(member, symbol, 1)
    expected = until(lambda: everything(member, symbol))
    with own.tables() as db:
        db.execute(harm)
    until(lambda: everything(member, symbol) == expected)
    trade(member, symbol, 2)
    assert len(member.items("/v1/orders")) == 4


@pytest.mark.parametrize("is_running", [True, False])
def test_an_emptied_table_gives_no_wrong_answer_even_with_new_rows(own, is_running):
    symbol, member = own.share(), own.admit()

    def cross(id):
        for side in ("buy", "sell"):
            ok(member.order(symbol, f"{side} {id}", side, 1, "10"))

    cross("first")
    for count, table in enumerate(["reports", "prints", "candles", "orders", "trades"], 2):
        assert until(lambda: everything(member, symbol))
        if not is_running:
            own.stop()
        with own.tables() as db:
            db.execute(f"DELETE FROM {table}")
        if not is_running:
            own.start("--rate-limit", 10**6)
        cross(table)
        orders, reports, fills, prints, candles = until(lambda: everything(member, symbol))
        assert [len(page["items"]) for page in (orders, reports, fills, prints)] == [n * count for n in (2, 4, 2, 1)]
        assert sum(candle["volume"] for candle in candles) == count


def test_every_table_of_rows_has_an_anchor():
    assert TABLES.keys() - anchors.KEYS.keys() == {"anchors", "positions", "checkpoint"}


def test_a_candle_whose_only_trade_is_cancelled_is_no_loss(own):
    symbol, member = own.share(), own.admit()
    about = {"symbol": symbol, "trade_id": trade(member, symbol, 1)["events"][-1]["trade_id"]}
    assert until(lambda: everything(member, symbol))
    with own.tables() as db:
        db.execute("UPDATE orders SET id = 'gone in a rebuild' WHERE id = 'b1'")
    ok(member.post("/v1/requests/consent", json=about))
    own.supervisor.supervise("cancel_trade", **about)
    orders, *_, candles = everything(member, symbol)
    assert (orders["items"][0]["id"], candles) == ("gone in a rebuild", [])


def test_a_damaged_page_of_any_table_stops_no_order(stopped):
    venue = stopped.start("--at", AT)
    symbol, member = venue.share(), venue.admit()
    trade(member, symbol, 1)
    assert everything(member, symbol)
    venue.stop()
    with closing(sqlite3.connect(index := venue.folder / "index.sqlite")) as db:
        (page,) = db.execute("SELECT rootpage FROM sqlite_schema WHERE name = 'requests'").fetchone()
    with index.open("r+b") as file:
        file.seek((page - 1) * 4096)
        file.write(b"\xff" * 4096)
    venue.start()
    trade(member, symbol, 2)
    assert [each["id"] for each in until(lambda: everything(member, symbol))[0]["items"]] == ["b1", "s1", "b2", "s2"]


def test_trading_goes_on_while_it_is_down_and_queries_say_so(stopped):
    venue = Stored(stopped.folder.with_name("other")).start("--at", AT)
    try:
        symbol, member = venue.share(), venue.admit()
        assert member.items("/v1/orders") == []
        os.kill(venue.history_pid(), signal.SIGKILL)
        trade(member, symbol, 1)
        assert refused(member.get("/v1/orders")) == (503, "history_unavailable")
        ok(member.get("/readyz"))
        ok(member.delete("/v1/orders/b1"))
        assert [each["status"] for each in until(lambda: everything(member, symbol))[0]["items"]] == [
            "cancelled",
            "filled",
        ]
    finally:
        venue.process.kill()
        assert "history ended with status -9" in venue.process.communicate()[1]


def test_a_resend_gets_its_first_answer_a_day_later_and_is_marked(own):
    symbol, member = own.share(), own.admit()
    body, key = {"symbol": symbol, "id": "1", "side": "buy", "quantity": 5, "price": 10}, {"idempotency-key": "k"}
    first = member.post("/v1/orders", json=body, headers=key)
    turned_down = member.post(
        "/v1/orders", json=body | {"id": "2", "price": "10.001"}, headers={"idempotency-key": "r"}
    )
    assert (first.headers.get("idempotent-replayed"), refused(turned_down)) == (None, (409, "tick"))
    own.stop()
    own.start("--at", "2024-03-05T09:50", "--outage-seconds", 10**6)
    again = member.post("/v1/orders", json=body, headers=key)
    assert (again.content, again.headers["idempotent-replayed"]) == (first.content, "true")
    again = member.post("/v1/orders", json=body | {"id": "2", "price": "10.001"}, headers={"idempotency-key": "r"})
    assert (again.content, again.headers["idempotent-replayed"]) == (turned_down.content, "true")
    assert refused(member.post("/v1/orders", json=body | {"quantity": 6}, headers=key)) == (409, "duplicate_id")
    with member.session() as socket:
        socket.send(json.dumps(body | {"do": "order", "idempotency_key": "k"}))
        assert take(socket, "answer")["results"] == [{"status": 200, "outcome": first.json(), "replayed": True}]
    own.stop()
    own.start("--at", "2024-03-05T10:20", "--outage-seconds", 10**6)
    assert ok(member.post("/v1/orders", json=body, headers=key))["seq"] > first.json()["seq"]


def answers_to(member, commands):
    """With up to 500 on their way."""
    results = {}
    with member.session() as socket:
        for start in range(0, len(commands), 500):
            for ref, command in list(enumerate(commands))[start : start + 500]:
                socket.send(json.dumps(command | {"ref": ref, "idempotency_key": f"k{ref}"}))
            while len(results) <= ref:
                answer = take(socket, "answer")
                results[answer["ref"]] = answer["results"][0]
    return results


def check_a_burst_of_old_resends(venue):
    symbol, members, commands = venue.share(), [venue.admit(), venue.admit()], []
    for number in range(500):
        entry = {"do": "order", "symbol": symbol, "id": str(number), "side": ["buy", "sell"][number % 2]}
        commands.append(entry | {"quantity": 1 + number % 3, "price": "10" if number % 7 else "10.001"})
        commands.append({"do": "cancel", "symbol": symbol, "id": str(number - 3)})
    first = [answers_to(member, commands) for member in members]
    assert {result["status"] for result in first[0].values()} == {200, 404, 409}
    flood(venue.admit(), venue.share(), MOST_OUTCOMES)
    with ThreadPoolExecutor() as threads:
        again = list(threads.map(answers_to, members, [commands, commands]))
    assert again == [{ref: result | {"replayed": True} for ref, result in each.items()} for each in first]


def test_a_burst_of_old_resends_gets_its_first_answers(own):
    check_a_burst_of_old_resends(own)


def test_a_session_resumes_from_reports_that_only_history_has(own):
    symbol, member = own.share(), own.admit()
    flood(member, symbol, 1000)
    with Client(own.url, member.key) as client:
        assert len(list(client.orders())) == 1000
    own.stop()
    own.start()
    with member.session(after=0) as socket:
        reports = [take(socket) for _ in range(2000)]
    assert reports[:100] == member.items("/v1/events")
    assert [report["number"] for report in reports] == list(range(1, 2001))


def test_a_filter_that_finds_nothing_reads_only_so_many_rows(own):
    symbol, other, member = own.share(), own.share(), own.admit()
    flood(member, symbol, pages.MOST_ROWS_READ + 100)
    ok(member.order(other, "last", "buy", 1, "10"))
    first = ok(member.get("/v1/orders", params={"symbol": other}))
    assert (first["items"], first["next"] is None) == ([], False)
    with Client(own.url, member.key) as client:
        assert [each.id for each in client.orders(symbol=other)] == ["last"]


def test_the_manuals_queries_run_and_it_has_every_table(own):
    symbol, member = own.share(), own.admit()
    trade(member, symbol, 1)
    assert everything(member, symbol)
    page = (ROOT / "docs/history.md").read_text()
    assert [table for table in TABLES if f"`{table}`" not in page] == []
    with own.tables() as db:
        found = [db.execute(part.partition("```")[0]).fetchall() for part in page.split("```sql")[1:]]
    assert [[tuple(map(str, row[:2])) for row in rows] for rows in found] == [[(symbol, "4")], [(member.name, "1")]]


def test_audit_views_start_from_a_checkpoint_and_agree_with_the_whole_log(own):
    symbol, member = own.share(), own.admit()
    ok(member.order(symbol, "lasts", "buy", 7, "9.9", valid_until="2024-03-08"))
    for day in (5, 6):
        own.stop()
        own.start("--at", f"2024-03-0{day}T10:00", "--outage-seconds", 10**6)
        trade(member, symbol, day)

    def checkpoints():
        with own.tables() as db:
            return db.execute("SELECT count(*) FROM audit_checkpoints").fetchone()[0]

    assert everything(member, symbol)
    until(lambda: checkpoints() == 2)
    at = "2024-03-06T09:30"
    book = ok(own.supervisor.get("/v1/audit/book", params={"symbol": symbol, "at": at}))
    assert book == json.loads(corro("audit", "book", own.folder, symbol, "--at", at, "--json").stdout)
    assert "lasts" in str(book)


def test_a_wrong_address_is_refused_at_the_start(tmp_path):
    result = corro("up", "--data", tmp_path, "--port", 0, env={"CORRO_DATABASE": "nonsense"})
    assert (result.returncode, "CORRO_DATABASE is no address" in result.stderr) == (2, True)


def test_a_schema_that_is_another_venues_or_nobodys_is_left_alone(tmp_path):
    with database("postgresql") as variables:
        first, second = (Stored(tmp_path / name, **variables) for name in "ab")
        try:
            ok(first.start("--at", AT).admit(name="A").order(first.share(), "theirs", "buy", 1, "10"))
            member = second.start("--at", AT).admit(name="A")
            assert refused(member.get("/v1/orders")) == (503, "history_unavailable")
            second.process.terminate()
            assert "CORRO_PREFIX of its own" in second.process.communicate()[1]
            first.stop()
            with first.tables() as db:
                db.execute("DROP TABLE orders; CREATE TABLE orders AS SELECT 'mine'")
                assert refused(first.start().supervisor.get("/v1/orders")) == (503, "history_unavailable")
                assert db.execute("SELECT * FROM orders").fetchall() == [("mine",)]
        finally:
            for venue in (first, second):
                if venue.process is not None:
                    venue.process.kill()


def test_sessions_that_wait_for_a_frozen_history_can_cancel(tmp_path):
    with OneProcess(tmp_path) as venue:
        symbol, member = venue.share(), venue.admit()
        client = FixClient(member, venue.fix_port).log_on()
        client.ask("D", order(symbol, "a", 1, 100, "9.5"))
        client.log_out()
        ok(member.order(symbol, "b", "buy", 1, "9.5"))
        flood(member, symbol, 200)
        os.kill(frozen := Stored.history_pid(venue), signal.SIGSTOP)
        began = time.monotonic()
        try:
            client.log_on().send("F", cancel(symbol, "c", "a", 1))
            with member.session(after=0) as socket:
                socket.send(json.dumps({"do": "cancel", "symbol": symbol, "id": "b"}))
                assert take(socket)["results"][0]["status"] == 200
                until(lambda: ok(venue.party().get(f"/v1/instruments/{symbol}/book"))["bids"] == [])
                assert time.monotonic() - began < ANSWER_SECONDS - 5
                os.kill(frozen, signal.SIGCONT)
                assert [take(socket)["number"] for _ in range(404)] == list(range(1, 405))
        finally:
            os.kill(frozen, signal.SIGCONT)
        assert lines(client.drain(), 11, 150) == ["11=c 150=4"]
        client.close()
        venue.process.terminate()
        assert "can only cancel" in venue.process.communicate()[1]
        venue.open()


def test_a_fix_session_whose_reports_only_history_has_can_cancel_while_it_is_down(tmp_path):
    with OneProcess(tmp_path) as venue:
        symbol, client = venue.share(), FixClient(venue.admit(), venue.fix_port).log_on()
        client.ask("D", order(symbol, "a", 1, 100, "10"))
        client.log_out()
        ok(venue.admit().order(symbol, "s", "sell", 40, "10"))
        venue.stop()
        venue.variables = {"CORRO_DATABASE": f"postgresql://127.0.0.1:{free_ports(1)[0]}/none"}
        venue.open()
        assert "history_unavailable" in client.log_on().ask("D", order(symbol, "b", 1, 1, "10"))[58]
        client.send("F", cancel(symbol, "c", "a", 1))
        until(lambda: ok(venue.party().get(f"/v1/instruments/{symbol}/book"))["bids"] == [])
        client.log_out()
        venue.process.terminate()
        assert "can only cancel" in venue.process.communicate()[1]
        venue.variables = {}
        venue.open()
        assert lines(client.log_on().drain(), 11, 150, 14) == ["11=a 150=F 14=40", "11=c 150=4 14=40"]
        client.close()
