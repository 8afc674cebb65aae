"""A busy session's messages are stored packed."""

import sqlite3
from contextlib import closing, contextmanager
from urllib.parse import quote

import pytest

from corro_gateway.fix.message_rows import unpack
from tests.fix.client import Client, each, order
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
    with closing(sqlite3.connect(folder / "fix.sqlite", isolation_level=None)) as db:
        yield client, answers, db


def ask_again(client, venue, first, last):
    client.port = venue.fix_port
    client.log_on().send("2", f"7={first}|16={last}|")


def assert_all_is_there(folder, client, answers):
    with OneProcess(folder) as venue:
        ask_again(client, venue, 100, ORDERS + 1)
        assert each(client.take(ORDERS - 98), 34, 11, 17, 122) == each(answers[98:], 34, 11, 17, 52)
        name, said, after = quote(f"{client.party.name}//FIXT.1.1", safe=""), [], {}
        while after is not None:
            page = ok(venue.supervisor.get(f"/v1/supervision/fix/{name}/messages", params=after))
            said += [item["text"][:5] for item in page["items"]]
            after = page.get("next") and {"after": page["next"]}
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
        db.execute("PRAGMA user_version = 2")
    assert_all_is_there(tmp_path, client, answers)


def test_they_come_back_from_a_backup(tmp_path):
    with stopped_after_trading(tmp_path / "venue") as (client, answers, _):
        pass
    assert corro("backup", tmp_path / "venue", tmp_path / "b").returncode == 0
    assert corro("restore", tmp_path / "b", tmp_path / "copy").returncode == 0
    assert_all_is_there(tmp_path / "copy", client, answers)


def alter_a_byte(db, table):
    key, row = db.execute(f"SELECT key, body FROM {table} ORDER BY length(body) DESC").fetchone()
    db.execute(f"UPDATE {table} SET body = ? WHERE key = ?", (row[:-9] + bytes([row[-9] ^ 1]) + row[-8:], key))


def test_a_damaged_row_is_not_resent(tmp_path):
    with stopped_after_trading(tmp_path) as (client, answers, db):
        alter_a_byte(db, "messages")
    with OneProcess(tmp_path) as venue:
        ask_again(client, venue, 2, ORDERS + 1)
        said = b"".join(iter(lambda: client.socket.recv(1 << 20), b""))
        assert said.count(b"\x0135=8\x01") < len(answers)
        assert client.log_on(reset=True).logon[34] == "1"
        client.close()
        process, venue.process = venue.process, None
        process.terminate()
        (logged,) = process.communicate(timeout=PATIENCE)[1].splitlines()
    assert "fix.sqlite: a row of messages is damaged" in logged


@pytest.mark.parametrize("damage", ["messages", "journal", "page"])
def test_a_backup_leaves_a_damaged_store_out(tmp_path, damage):
    with stopped_after_trading(tmp_path / "venue") as (_, _, db):
        (page,) = db.execute("SELECT rootpage FROM sqlite_schema WHERE name = 'orders'").fetchone()
        if damage != "page":
            alter_a_byte(db, damage)
    if damage == "page":
        with (tmp_path / "venue/fix.sqlite").open("r+b") as file:
            file.seek((page - 1) * 4096)
            file.write(b"damaged" * 100)
    result = corro("backup", tmp_path / "venue", tmp_path / "b")
    assert (result.returncode, "0 FIX sessions" in result.stdout, "141=Y" in result.stderr) == (0, True, True)
