"""`corro backup` and `corro restore`."""

import shutil
import sqlite3
import threading
from contextlib import closing

import pytest

from corro_gateway.fix.store import Store
from corro_log.admin import Admin
from tests.cluster.support import Cluster, remove
from tests.fix.client import Client, cancel, lines, order
from tests.fix.venues import OneProcess
from tests.live.support import ok, until
from tests.support import corro, done, line, refusal


def head_of(source, **how):
    return done("audit", "verify", source, **how).split("Head: ")[1].split()[0]


@pytest.fixture
def played(day, tmp_path):
    done("run", day, "--data", tmp_path / "played")
    return tmp_path / "played"


def test_a_market_moves_to_kafka_and_back_with_its_keys_orders_and_fix_sessions(tmp_path):
    file = tmp_path / "venue.backup"
    with OneProcess(tmp_path / "first") as first:
        symbol, member = first.share(), first.admit()
        client = Client(member, first.fix_port).log_on()
        client.ask("D", order(symbol, "a", 1, 100, "10"))
        done("backup", first.folder, file)
        client.ask("D", order(symbol, "b", 1, 50, "10"))
        answer = member.order(symbol, "h", "sell", 30, "10")
        client.drain()
        client.log_out()
    late_key = done("keys", "add", "LATE", "--data", first.folder).strip()
    assert "1 FIX sessions" in done("backup", first.folder, file)

    cluster = Cluster(None, fix_port=0, outage_seconds=3600)
    try:
        assert head_of(first.folder) in done("restore", file, "kafka", env=cluster.variables)
        assert "overwrites nothing" in refusal(corro("restore", file, "kafka", env=cluster.variables))
        cluster.prepare()
        cluster.start_all().wait()
        until(lambda: cluster.party(key=late_key).get("/v1/me").status_code == 200)
        assert cluster.party(key=member.key).order(symbol, "h", "sell", 30, "10").content == answer.content
        client.port, expected = cluster.fix_port, client.next_in
        assert int(client.log_on().logon[34]) == expected
        assert lines([client.ask("F", cancel(symbol, "c", "a", 1))], 150, 14) == ["150=4 14=30"]
        client.log_out()
        done("backup", "kafka", file, env=cluster.variables)
        ok(cluster.party(key=member.key).order(symbol, "i", "buy", 1, "9"))
        cluster.kill()
        Admin(cluster.settings.connection()).remove([t for t in cluster.settings.layout.topics() if t.name == "events"])
        done("backup", "kafka", file, env=cluster.variables)
    finally:
        cluster.kill()
        remove(cluster.settings)

    last = OneProcess(tmp_path / "unused")
    last.folder = tmp_path / "last"
    done("restore", file, last.folder)
    try:
        client.port, expected = last.open().fix_port, client.next_in
        assert [each["id"] for each in last.party(key=member.key).items("/v1/orders", status="open")] == ["b", "i"]
        assert int(client.log_on().logon[34]) == expected
        assert lines([client.ask("2", "7=2|16=2|")], 11, 43) == ["11=a 43=Y"]
        assert lines([client.ask("H", f"11=a|55={symbol}|54=1|")], 39) == ["39=4"]
        client.close()
    finally:
        last.stop()
    done("audit", "verify", last.folder)


def test_a_copy_that_is_taken_under_load_has_every_order_answered_before_it(tmp_path):
    with OneProcess(tmp_path / "venue") as venue:
        symbol, member, answered, stopping = venue.share(), venue.admit(), [], threading.Event()

        def flood():
            while not stopping.is_set():
                answered.append(ok(member.order(symbol, str(len(answered)), "buy", 1, "10"))["seq"])

        (sender := threading.Thread(target=flood)).start()
        try:
            for _ in range(3):
                seq = until(lambda: answered and answered[-1])
                assert (
                    int(done("backup", venue.folder, tmp_path / "b").split("holds ")[1].split()[0].replace(",", ""))
                    >= seq
                )
        finally:
            stopping.set()
            sender.join()
    done("restore", tmp_path / "b", tmp_path / "copy")
    done("audit", "verify", venue.folder, "--head", head_of(tmp_path / "copy"))


def test_only_what_is_new_is_added_and_an_interrupted_backup_harms_nothing(played, tmp_path):
    done("backup", played, file := tmp_path / "b")
    first = file.read_bytes()
    file.write_bytes(first + b"half a frame")
    done("run", "-", "--data", played, input=line("19:00:00", "clock"))
    assert done("backup", played, file).startswith("Added 1 records")
    assert len(file.read_bytes()) < len(first) + 500
    assert file.stat().st_mode & 0o077 == 0
    done("restore", file, tmp_path / "copy")
    assert head_of(tmp_path / "copy") == head_of(played)


def test_what_would_lose_or_mix_anything_is_refused(played, day, tmp_path):
    done("backup", played, file := tmp_path / "b")
    whole, bad = file.read_bytes(), tmp_path / "bad"
    for data, words in [
        (whole[:-1], "cut short"),
        (whole[:500] + bytes([whole[500] ^ 1]) + whole[501:], "damaged"),
        (whole.replace(b"backup 1", b"backup 2", 1), "upgrade"),
        (b"my notes", "no backup"),
    ]:
        bad.write_bytes(data)
        assert words in refusal(corro("restore", bad, tmp_path / "new"))
        assert words in refusal(corro("backup", played, bad))
        assert (bad.read_bytes(), (tmp_path / "new/log.sqlite").exists()) == (data, False)
    assert "overwrites nothing" in refusal(corro("restore", file, played))
    done("run", day, "--data", tmp_path / "other")
    assert "does not continue" in refusal(corro("backup", tmp_path / "other", file))
    assert file.read_bytes() == whole
    assert "no log here" in refusal(corro("backup", tmp_path / "none", tmp_path / "c"))


def test_a_restore_that_was_killed_starts_no_venue_and_can_be_run_again(played, tmp_path):
    (file := tmp_path / "b").touch(0o644)
    done("backup", played, file)
    (folder := tmp_path / "copy").mkdir(0o755)
    (folder / "restoring").mkdir()
    (folder / "restoring/log.sqlite").write_bytes(b"half")
    assert "has not finished" in refusal(corro("up", "--data", folder, "--port", 0))
    done("restore", file, folder)
    assert head_of(folder) == head_of(played)
    assert [path.stat().st_mode & 0o077 for path in (file, folder)] == [0, 0]


def test_a_venue_with_no_log_yet_leaves_no_backup(tmp_path):
    done("keys", "add", "A", "--data", tmp_path / "venue")
    assert "start it once" in refusal(corro("backup", tmp_path / "venue", tmp_path / "b"))
    assert not (tmp_path / "b").exists()


def test_sessions_that_the_venue_has_lost_are_not_restored_with_old_numbers(tmp_path):
    with OneProcess(tmp_path / "venue") as venue:
        Client(venue.admit(), venue.fix_port).log_on().log_out()
    assert "1 FIX sessions" in done("backup", venue.folder, tmp_path / "b")
    (venue.folder / "fix.sqlite").write_bytes(b"damaged" * 1000)
    again = corro("backup", venue.folder, tmp_path / "b")
    assert ("0 FIX sessions" in again.stdout, "must log on with 141=Y" in again.stderr) == (True, True)
    done("restore", tmp_path / "b", tmp_path / "copy")
    with closing(Store(tmp_path / "copy")) as store:
        assert store.ids == {}


def test_a_copy_of_the_log_without_its_wal_is_not_whole(tmp_path):
    def copy(name, *suffixes):
        (tmp_path / name).mkdir()
        for suffix in suffixes:
            shutil.copy(venue.folder / f"log.sqlite{suffix}", tmp_path / name)
        return corro("audit", "verify", tmp_path / name)

    with OneProcess(tmp_path / "venue") as venue:
        symbol, member = venue.share(), venue.admit()
        assert "without log.sqlite-wal" in refusal(copy("early", ""), 1)
        for number in range(1100):  # past a checkpoint
            ok(member.order(symbol, str(number), "buy", 1, "10"))
        (tmp_path / "sqlites").mkdir()
        with closing(sqlite3.connect(venue.folder / "log.sqlite")) as db:
            db.execute("VACUUM INTO ?", [str(tmp_path / "sqlites/log.sqlite")])
        assert "without log.sqlite-wal" in refusal(copy("late", ""), 1)
        assert copy("both", "", "-wal").returncode == 0
        venue.kill()
    assert "without log.sqlite-wal" in refusal(corro("up", "--data", tmp_path / "late", "--port", 0))
    done("audit", "verify", tmp_path / "sqlites")
    for _ in range(2):
        done("audit", "verify", venue.folder)
