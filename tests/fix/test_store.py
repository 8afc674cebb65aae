"""A busy session's messages are stored packed, and damage to them harms no other session."""

import sqlite3
from contextlib import closing, contextmanager
from copy import copy
from random import Random
from urllib.parse import quote

import pytest
from msgspec import Raw

from corro_backup.sessions import entries_of
from corro_gateway.fix.message_rows import unpack
from corro_gateway.fix.store import Claim, Counts, Progress, Store, StoreError
from corro_messages import stored
from corro_messages.commands import Order
from corro_messages.feed import OrderState
from tests.fix.client import FIXT, Client, cancel, each, order
from tests.fix.engines import Engine, quickfix_cpp
from tests.fix.venues import OneProcess
from tests.live.support import PATIENCE, ok
from tests.support import corro

ORDERS = 700


@contextmanager
def stopped_after_trading(folder):
    """Gives the client, its answers and the store's connection."""
    with OneProcess(folder) as venue:
        symbol, client = venue.share(), Client(venue.admit(), venue.fix_port).log_on()
        client.socket.sendall(b"".join(client.frame("D", order(symbol, id, 1, 1, "10")) for id in range(ORDERS)))
        answers = client.take(ORDERS)
        client.log_out()
        Client(venue.admit(), venue.fix_port).log_on().log_out()
    with closing(sqlite3.connect(folder / "fix.sqlite", isolation_level=None)) as db:
        yield client, answers, db


def ask_again(client, venue, first, last):
    client.port = venue.fix_port
    client.log_on().send("2", f"7={first}|16={last}|")


def journal_of(client, venue):
    name, after = quote(f"{client.party.name}//FIXT.1.1", safe=""), {}
    while after is not None:
        page = ok(venue.supervisor.get(f"/v1/supervision/fix/{name}/messages", params=after))
        yield from (item["text"] for item in page["items"])
        after = page.get("next") and {"after": page["next"]}


def assert_all_is_there(folder, client, answers):
    with OneProcess(folder) as venue:
        ask_again(client, venue, 100, ORDERS + 1)
        assert each(client.take(ORDERS - 98), 34, 11, 17, 122) == each(answers[98:], 34, 11, 17, 52)
        said = [text[:5] for text in journal_of(client, venue)]
        assert said.count("35=D|") == said.count("35=8|") == ORDERS
        client.close()


def test_they_take_little_room_and_all_come_back(tmp_path):
    with stopped_after_trading(tmp_path) as (client, answers, db):
        rows = [row for (row,) in db.execute("SELECT body FROM messages UNION ALL SELECT body FROM journal")]
    assert 4 * sum(map(len, rows)) < sum(len(unpack(row)) for row in rows)
    assert_all_is_there(tmp_path, client, answers)


def test_a_store_of_plain_rows_opens(tmp_path):
    with stopped_after_trading(tmp_path) as (client, answers, db):
        db.create_function("unpack", 1, unpack)
        db.executescript("UPDATE messages SET body = unpack(body); UPDATE journal SET body = unpack(body)")
        db.executescript("DROP TABLE finished; PRAGMA user_version = 2")
    assert_all_is_there(tmp_path, client, answers)


def test_they_come_back_from_a_backup(tmp_path):
    with stopped_after_trading(tmp_path / "venue") as (client, answers, _):
        pass
    assert corro("backup", tmp_path / "venue", tmp_path / "b").returncode == 0
    assert corro("restore", tmp_path / "b", tmp_path / "copy").returncode == 0
    assert_all_is_there(tmp_path / "copy", client, answers)


DAMAGE = {
    "within a packed row": lambda row: row[:-9] + bytes([row[-9] ^ 1]) + row[-8:],
    "at a packed row's start": lambda row: b"8" + row[1:],
    "in a plain row's number": lambda row: unpack(row).replace(b"34=", b"34=x", 1),
}


def spoil(db, table, how=DAMAGE["within a packed row"]):
    key, row = db.execute(f"SELECT key, body FROM {table} ORDER BY length(body) DESC").fetchone()
    db.execute(f"UPDATE {table} SET body = ? WHERE key = ?", (how(row), key))


def assert_is_told_to_reset(client, venue):
    *_, last = iter(lambda: client.read(any_number=True), None)
    assert (last.type, "log on with ResetSeqNumFlag (141) Y" in last[58]) == ("5", True)
    client.close()
    assert Client(venue.admit(), venue.fix_port).log_on().drain() == []
    process, venue.process = venue.process, None
    process.terminate()
    (logged,) = process.communicate(timeout=PATIENCE)[1].splitlines()
    assert (process.returncode, f"{client.party.name}//FIXT.1.1 cannot go on" in logged) == (0, True)


def back_up(folder):
    result = corro("backup", folder / "venue", folder / "b")
    assert result.returncode == 0, result.stderr
    return result.stdout + result.stderr


@pytest.mark.parametrize("how", DAMAGE.values(), ids=DAMAGE)
def test_damaged_messages_end_only_their_session_and_leave_only_it_out_of_a_backup(tmp_path, how):
    with stopped_after_trading(tmp_path / "venue") as (client, _, db):
        spoil(db, "messages", how)
    said = back_up(tmp_path)
    assert ("1 FIX sessions" in said, f"{client.party.name}//FIXT.1.1 is damaged" in said) == (True, True)
    with OneProcess(tmp_path / "venue") as venue:
        ask_again(client, venue, 2, 0)
        assert_is_told_to_reset(client, venue)
        client.port = venue.open().fix_port
        client.log_on(reset=True).log_out()
    assert "3 FIX sessions" in back_up(tmp_path)


def test_a_backup_keeps_its_whole_copy_of_what_is_damaged_later(tmp_path):
    with stopped_after_trading(tmp_path / "venue") as (client, answers, db):
        back_up(tmp_path)
        spoil(db, "messages")
    assert "2 FIX sessions" in back_up(tmp_path)
    assert corro("restore", tmp_path / "b", tmp_path / "copy").returncode == 0
    assert_all_is_there(tmp_path / "copy", client, answers)


def test_a_fault_that_may_pass_fails_a_backup_and_leaves_no_session_out(tmp_path):
    with stopped_after_trading(tmp_path), closing(Store(tmp_path)) as store:
        copied = {}
        store.db.set_progress_handler(lambda: True, 1)
        with pytest.raises(StoreError, match=r"fix\.sqlite: interrupted"):
            list(entries_of(store, copied))
    assert copied == {}


@contextmanager
def quickfix(folder, venue, party, **changes):
    with Engine(quickfix_cpp(), folder, FIXT, party.name, party.key, venue.fix_port, **changes) as broker:
        broker.wait(kind="logon")
        yield broker


def alter(venue, folder, statement):
    venue.stop()
    with closing(sqlite3.connect(folder / "venue/fix.sqlite", isolation_level=None)) as db:
        db.execute(statement)
    venue.open()


LOSSES = {
    "cut": "UPDATE orders SET body = substr(body, 1, 30)",
    "no text": "UPDATE orders SET body = x'22ff22'",
    "a number": "UPDATE orders SET body = 7",
    "gone": "DELETE FROM orders",
}


@contextmanager
def partly_filled(folder):
    """A replaced order for 20, of which 5 are filled. Gives the venue, the symbol, both parties and the trade."""
    with OneProcess(folder / "venue") as venue:
        symbol, party, seller = venue.share(), venue.admit(), venue.admit()
        with quickfix(folder, venue, party) as broker:
            broker.send("D", order(symbol, "first", 1, 10, "10"))
            broker.send("G", order(symbol, "renamed", 1, 20, "10", "41=first|"))
            broker.wait({11: "renamed"})
            trade_id = ok(seller.order(symbol, "1", "sell", 5, "10"))["events"][-1]["trade_id"]
            broker.wait({150: "F"})
            broker.stop()
        yield venue, symbol, party, seller, {"symbol": symbol, "trade_id": trade_id}


def sell(venue, seller, symbol, id, quantity):
    ok(venue.party(seller.name, seller.key).order(symbol, id, "sell", quantity, "10"))


def totals(report):
    return " ".join(report[tag] for tag in (11, 39, 38, 14, 151, 44))


@pytest.mark.parametrize("loss", LOSSES.values(), ids=LOSSES)
def test_a_live_orders_row_is_made_again(tmp_path, loss):
    with partly_filled(tmp_path) as (venue, symbol, party, seller, _):
        alter(venue, tmp_path, loss)
        back_up(tmp_path)
        with quickfix(tmp_path, venue, party) as broker:
            broker.send("H", f"11=renamed|55={symbol}|54=1|")
            assert totals(broker.wait({150: "I"})) == "renamed 1 20 5 15 10"
            sell(venue, seller, symbol, "2", 3)
            assert totals(broker.wait({150: "F"})) == "renamed 1 20 8 12 10"
            broker.stop()
    assert "is damaged" not in back_up(tmp_path)


def test_a_missed_last_fill_is_told_without_the_orders_row(tmp_path):
    with partly_filled(tmp_path) as (venue, symbol, party, seller, _):
        sell(venue, seller, symbol, "2", 15)
        alter(venue, tmp_path, LOSSES["cut"])
        with quickfix(tmp_path, venue, party) as broker:
            assert totals(broker.wait({150: "F"})).split()[1:] == ["2", "20", "20", "0", "10"]


@pytest.mark.parametrize("missed_fill", [0, 2])
@pytest.mark.parametrize("loss", ["SELECT 1", LOSSES["cut"]], ids=["whole", "cut"])
def test_a_missed_correction_counts_once_without_the_orders_row(tmp_path, loss, missed_fill):
    with partly_filled(tmp_path) as (venue, symbol, party, seller, trade):
        if missed_fill:
            sell(venue, seller, symbol, "2", missed_fill)
        for side in (seller, party):
            ok(side.post("/v1/requests/consent", json=trade))
        venue.supervisor.supervise("cancel_trade", **trade)
        alter(venue, tmp_path, loss)
        with quickfix(tmp_path, venue, party) as broker:
            expected = "renamed 1 15 2 13 10" if missed_fill else "renamed 0 15 0 15 10"
            assert totals(broker.wait({150: "H"})) == expected


def test_fills_of_open_orders_go_on_after_the_store_is_removed(tmp_path):
    with partly_filled(tmp_path) as (venue, symbol, party, seller, _):
        venue.stop()
        (tmp_path / "venue/fix.sqlite").unlink()
        with quickfix(tmp_path, venue.open(), party, ResetOnLogon="Y") as broker:
            sell(venue, seller, symbol, "2", 3)
            assert totals(broker.wait({150: "F"})) == "renamed 1 20 8 12 10"


@pytest.mark.parametrize("change", ["number = 'zz'", "day = 'zz'", "name = x'ff00'"])
def test_a_damaged_clordid_harms_neither_its_session_nor_a_backup(tmp_path, change):
    with partly_filled(tmp_path) as (venue, symbol, party, _, _):
        alter(venue, tmp_path, f"UPDATE names SET {change} WHERE name = 'renamed'")
        assert "1 FIX sessions" in back_up(tmp_path)
        assert corro("restore", tmp_path / "b", tmp_path / "copy").returncode == 0
        with quickfix(tmp_path, venue, party) as broker:
            broker.send("F", cancel(symbol, "last", "renamed", 1))
            assert totals(broker.wait({150: 4})) == "last 4 20 5 0 10"


def test_quickfix_is_told_of_damaged_numbers_and_trades_on_after_a_reset(tmp_path):
    with partly_filled(tmp_path) as (venue, symbol, party, seller, _):
        alter(venue, tmp_path, "UPDATE sessions SET counts = 7")
        assert ok(venue.supervisor.get("/v1/supervision/fix")) == []
        with Engine(quickfix_cpp(), tmp_path, FIXT, party.name, party.key, venue.fix_port) as broker:
            assert "log on with ResetSeqNumFlag (141) Y" in broker.wait({35: 5})[58]
        with quickfix(tmp_path, venue, party, ResetOnLogon="Y") as broker:
            sell(venue, seller, symbol, "2", 3)
            assert totals(broker.wait({150: "F"})) == "renamed 1 20 8 12 10"
        process, venue.process = venue.process, None
        process.terminate()
        assert f"{party.name}//FIXT.1.1 cannot go on" in process.communicate(timeout=PATIENCE)[1]


def test_a_damaged_part_of_the_journal_is_marked(tmp_path):
    with stopped_after_trading(tmp_path / "venue") as (client, _, db):
        spoil(db, "journal")
    assert "2 FIX sessions" in back_up(tmp_path)
    with OneProcess(tmp_path / "venue") as venue:
        assert list(journal_of(client, venue)).count("35=|58=this part of the journal is damaged|") == 1


def test_a_damaged_page_of_live_orders_is_named_at_logon(tmp_path):
    with stopped_after_trading(tmp_path / "venue") as (client, _, db):
        (page,) = db.execute("SELECT rootpage FROM sqlite_schema WHERE name = 'orders'").fetchone()
    with (tmp_path / "venue/fix.sqlite").open("r+b") as file:
        file.seek((page - 1) * 4096)
        file.write(b"damaged" * 100)
    assert "141=Y" in back_up(tmp_path)
    with OneProcess(tmp_path / "venue") as venue:
        client.port = venue.fix_port
        client.connect()
        client.socket.sendall(client.logon_frame())
        assert_is_told_to_reset(client, venue)


@pytest.mark.parametrize("need", ["status", "correction", "missed correction"])
def test_a_damaged_row_of_a_filled_order_ends_only_its_session(tmp_path, need):
    with OneProcess(tmp_path) as venue:
        symbol, seller, client = venue.share(), venue.admit(), Client(venue.admit(), venue.fix_port).log_on()
        client.ask("D", order(symbol, "a", 1, 10, "10"))
        trade = {
            "symbol": symbol,
            "trade_id": ok(seller.order(symbol, "s", "sell", 10, "10"))["events"][-1]["trade_id"],
        }
        client.read()
        client.log_out()
        venue.stop()
        with closing(sqlite3.connect(tmp_path / "fix.sqlite", isolation_level=None)) as db:
            spoil(db, "orders", lambda row: row[:-9])
        venue.open()
        if need != "missed correction":
            client.log_on()
        if need == "status":
            client.send("H", f"11=a|55={symbol}|54=1|")
        else:
            for party in (seller, client.party):
                ok(venue.party(party.name, party.key).post("/v1/requests/consent", json=trade))
            venue.supervisor.supervise("cancel_trade", **trade)
        if need == "missed correction":
            client.log_on()
        assert_is_told_to_reset(client, venue)


FILLED = 300


@contextmanager
def filled_at_once(folder):
    """Buys named by their numbers, each filled as it came. Gives the venue, the client, the seller and their trades."""
    with OneProcess(folder / "venue") as venue:
        symbol, seller, client = venue.share(), venue.admit(), Client(venue.admit(), venue.fix_port).log_on()
        ok(seller.order(symbol, "s", "sell", 2 * FILLED, "10"))
        client.socket.sendall(b"".join(client.frame("D", order(symbol, id, 1, 2, "10")) for id in range(FILLED)))
        fills = client.take(2 * FILLED)[1::2]
        yield venue, client, seller, [{"symbol": symbol, "trade_id": fill[880]} for fill in fills]


def undo(venue, client, seller, trade):
    for party in (seller, client.party):
        ok(venue.party(party.name, party.key).post("/v1/requests/consent", json=trade))
    venue.supervisor.supervise("cancel_trade", **trade)
    return totals(next(report for report in iter(client.read, None) if report.get(150) == "H"))


def assert_each_is_known(client, symbol, undone):
    client.socket.sendall(b"".join(client.frame("H", f"11={id}|55={symbol}|54=1|") for id in range(FILLED)))
    expected = [f"{id} 4 2 0 0 10" if id in undone else f"{id} 2 2 2 0 10" for id in range(FILLED)]
    assert [totals(report) for report in client.take(FILLED)] == expected


def test_finished_orders_take_little_room_and_their_corrections_last(tmp_path):
    with filled_at_once(tmp_path) as (venue, client, seller, trades):
        symbol = trades[0]["symbol"]
        assert undo(venue, client, seller, trades[7]) == "7 4 2 0 0 10"
        assert_each_is_known(client, symbol, [7])
        client.log_out()
        back_up(tmp_path)
        assert undo(venue, client.log_on(), seller, trades[200]) == "200 4 2 0 0 10"
        client.log_out()
        back_up(tmp_path)
    with closing(sqlite3.connect(tmp_path / "venue/fix.sqlite")) as db:
        rows = [row for (row,) in db.execute("SELECT body FROM orders UNION ALL SELECT body FROM finished")]
    assert sum(map(len, rows)) < 100 * FILLED
    assert corro("restore", tmp_path / "b", tmp_path / "copy").returncode == 0
    for name in ("venue", "copy"):
        again = copy(client)
        with OneProcess(tmp_path / name) as venue:
            again.port = venue.fix_port
            assert_each_is_known(again.log_on(), symbol, [7, 200])
            again.close()


def test_a_damaged_row_of_many_finished_orders_ends_only_its_session(tmp_path):
    with filled_at_once(tmp_path) as (venue, client, _, trades):
        client.log_out()
        alter(venue, tmp_path, "UPDATE finished SET body = substr(body, 1, 30)")
        assert "is damaged" in back_up(tmp_path)
        client.port = venue.fix_port
        client.log_on().send("H", f"37=3|11=never|55={trades[0]['symbol']}|54=1|")
        assert client.read()[58].startswith("unknown_order")
        client.send("H", f"11={FILLED // 2}|55={trades[0]['symbol']}|54=1|")
        assert_is_told_to_reset(client, venue)


def test_the_last_state_of_each_order_is_found_however_they_were_packed(tmp_path):
    random, latest = Random(1), {}

    def state(number, open):
        entry = Order("S", "M", str(number), "buy", 9, seq=number)
        latest[number] = stored.write(OrderState(entry, str(random.random()), 9, open=open))
        return Raw(latest[number])

    def progress(session):
        older = random.sample(sorted(latest), min(len(latest), random.choice([0, 3, 40])))
        first = max(latest, default=0) + 1
        numbers = older + random.sample(range(first, first + 400), random.choice([0, 1, 15, 16, 129, 300]))
        return Progress(session, 1, Counts(0, 1), tickets=[state(each, int(random.random() < 0.1)) for each in numbers])

    for _ in range(6):
        with closing(Store(tmp_path)) as store:
            with store.transaction():
                store.apply([Claim(name, 1, 0, False) for name in "ABC"] + [progress("B") for _ in range(4)])
            found = {number: store.ticket("B", number) for number in range(max(latest) + 2)}
            assert {number: stored.write(each) for number, each in found.items() if each} == latest
            assert not any(store.ticket(name, number) for name in "AC" for number in latest)
            assert store.db.execute("SELECT count(*) FROM finished").fetchone()[0]
