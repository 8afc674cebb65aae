"""What any release stored opens, replays to the same bytes, and goes on trading."""

import sqlite3
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from hashlib import sha256

import pytest

from corro_log.kafka_broker import KafkaBroker
from corro_log.topics import FEED
from corro_messages.commands import BY_NAME, SINCE, VERSION, Version
from corro_runner.snapshot_store import unseal
from tests.cluster.support import Cluster, remove
from tests.fix.client import Client, lines
from tests.fix.venues import OneProcess
from tests.live.support import ok, refused, until
from tests.released import kept
from tests.support import corro, done, line, printed, refusal

NEXT_DAY = "2024-03-05T10:00"


@pytest.fixture(params=kept.ARCHIVES, ids=lambda archive: archive.name)
def facts(request, tmp_path):
    return kept.unpack(request.param, tmp_path)


def verify(source, facts, variables=None):
    result = corro("audit", "verify", source, "--head", facts["head"], env=variables)
    assert result.returncode == 0, result.stderr


def go_on_trading(venue, facts):
    bank, firm = (venue.party(name, facts["keys"][name]) for name in ("BANK", "FIRM"))
    venue.key = facts["keys"]["WATCH"]
    venue.supervisor.supervise("resume_market")  # it stopped in a session
    for do in ("hold", "uncross"):
        venue.supervisor.supervise(do, symbol="ACME")
    assert firm.items("/v1/orders", id="second") == [facts["answer"]["order"]]
    for order in facts.get("lasting", ()):
        assert bank.items("/v1/orders", id=order["id"]) == [order]
    ok(venue.admit().order("ACME", "s", "sell", 150, "9.9"))
    assert until(lambda: firm.items("/v1/orders", id="second")[0]["filled"]) == 50

    with closing(Client(bank, venue.fix_port)) as fix:
        fix.next_in, fix.next_out = expected, _ = facts["fix_numbers"]
        assert int(fix.log_on().logon[34]) == expected
        assert lines([each for each in fix.drain() if each.type == "8"], 11, 150, 14) == ["11=first 150=F 14=100"]
        assert lines([fix.ask("2", "7=2|16=2|")], 11, 150, 43) == ["11=first 150=0 43=Y"]

    if "burst_numbers" in facts:
        with closing(Client(bank, venue.fix_port, sub_id="BURST")) as fix:
            fix.next_in, fix.next_out = facts["burst_numbers"]
            fix.log_on().drain()
            fix.send("2", f"7=2|16={kept.BURST + 1}|")
            assert lines(fix.take(kept.BURST), 11, 150) == [f"11=n{id} 150=0" for id in range(kept.BURST)]

    if "finished_numbers" in facts:
        with closing(Client(bank, venue.fix_port, sub_id="DONE")) as fix:
            fix.next_in, fix.next_out = facts["finished_numbers"]
            fix.log_on().drain()
            states = [fix.ask("H", f"11=d{id}|55=DONE|54=1|") for id in range(kept.BURST)]
            assert lines(states, 11, 39, 38) == [f"11=d{id} 39=4 38={id + 1}" for id in range(kept.BURST)]


def test_the_newest_archive_has_every_kind_of_command_of_its_version(tmp_path):
    facts = kept.unpack(kept.ARCHIVES[-1], tmp_path)
    known = {name for name, kind in BY_NAME.items() if SINCE.get(kind, 1) <= facts.get("version", 1)}
    assert set(facts["kafka"]["kinds"]) == known


def test_a_scenarios_folder(facts, tmp_path):
    folder = tmp_path / "scenario"
    verify(folder, facts["scenario"])
    terms = {"symbol": "ACME", "quantity": 10, "type": "market"}
    flow = "".join(line(NEXT_DAY, "order", member=side, id="1", side=side, **terms) for side in ("buy", "sell"))
    assert (
        len(
            printed(
                corro("run", "-", "--data", folder, "--json", input=flow + line("2024-03-05T23:00", "clock")), "trade"
            )
        )
        == 1
    )
    assert corro("publish", folder, folder / "published").stdout == "Published 2024-03-05\n"
    assert (
        corro("audit", "verify", folder, "--bulletin", folder / "published/bulletins/2024-03-04.json").returncode == 0
    )


def test_a_live_venues_folder(facts, tmp_path):
    folder = tmp_path / "folder"
    verify(folder, facts["folder"])
    venue = OneProcess(folder)
    try:
        go_on_trading(venue.open("--at", NEXT_DAY, "--outage-seconds", 60), facts["folder"])
        assert "LATE" in [each["member"] for each in ok(venue.supervisor.get("/v1/members"))]
    finally:
        venue.stop()
    verify(folder, facts["folder"])


def test_a_backup_and_a_restored_folder(facts, tmp_path):
    done("backup", tmp_path / "folder", tmp_path / "new.backup")
    for name in ("new.backup", *facts["folder"].get("copies", ())):
        folder = tmp_path / name
        if folder.is_file():
            backup, folder = folder, tmp_path / f"{name}.restored"
            done("restore", backup, folder)
        verify(folder, facts["folder"])
        venue = OneProcess(folder)
        try:
            go_on_trading(venue.open("--at", NEXT_DAY, "--outage-seconds", 60), facts["folder"])
        finally:
            venue.stop()


def test_a_venues_topics(facts, tmp_path):
    venue = Cluster(None, matching=kept.MATCHING, fix_port=0)
    try:
        venue.prepare()
        kept.load(venue.settings, tmp_path / "kafka")
        verify("kafka", facts["kafka"], venue.variables)
        venue.at = NEXT_DAY
        venue.prepare()
        venue.start_all().wait()
        go_on_trading(venue, facts["kafka"])
        verify("kafka", facts["kafka"], venue.variables)
        if facts.get("version", 1) < VERSION:
            upgrade(venue)
            verify("kafka", facts["kafka"], venue.variables)
    finally:
        venue.kill()
        remove(venue.settings)


def upgrade(venue):
    """The venue has passed a midnight on its old version, since nobody had said that every service reads the new."""

    def versions():
        return [command.version for command in venue.commands() if type(command) is Version]

    def withdrawal():
        body = {"symbol": "ACME", "date": "2024-03-20"}
        return refused(venue.supervisor.post("/v1/supervision/withdraw_corporate_action", json=body))[1]

    assert (versions(), withdrawal()) == ([1], "not_available")
    with KafkaBroker(venue.settings.connection()) as broker, ThreadPoolExecutor() as pool:
        asking = pool.submit(corro, "upgrade", env=venue.variables)
        while not asking.done():  # an old copy of market-data, whose records have no stamp
            broker.send(FEED, b'{"format":1,"after":0,"upto":1,"source":0,"skip":0,"messages":[]}')
            assert broker.flush(60)
            time.sleep(0.2)
    assert "cannot be read by market-data" in refusal(asking.result())
    assert corro("upgrade", env=venue.variables).stdout == f"The log moves to version {VERSION} at midnight.\n"
    assert versions() == [1]
    venue.stop()
    venue.at = "2024-03-06T10:00"
    venue.prepare()
    venue.start_all().wait()
    until(lambda: withdrawal() == "unknown_action")
    assert versions() == [1, VERSION]


def test_a_newer_snapshot_is_passed_over(tmp_path):
    head, folder = kept.unpack(kept.ARCHIVES[-1], tmp_path)["scenario"], tmp_path / "scenario"
    body = b'{"format": 99, "stages": []}'
    with closing(sqlite3.connect(folder / "log.sqlite")) as db, db:
        assert db.execute("UPDATE snapshots SET body = ?, checksum = ?", (body, sha256(body).digest())).rowcount
    assert printed(corro("run", "-", "--data", folder, "--json", input=line(NEXT_DAY, "show", symbol="ACME")), "book")
    verify(folder, head)
    with pytest.raises(ValueError, match="does not have format"):
        unseal(b"corro snapshot 99\n")
