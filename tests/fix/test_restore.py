"""After a restore, an engine that knows more than the backup is refused until it starts its numbers again."""

from contextlib import closing, contextmanager
from copy import copy

import pytest

from tests.cluster.support import Cluster, remove
from tests.fix.client import FIXT, Client, lines, order
from tests.fix.engines import Engine, quickfix_j
from tests.fix.venues import OneProcess
from tests.live.support import ok, until
from tests.support import done

RESTORED = "the venue is restored from a backup that may lack messages; log on with ResetSeqNumFlag (141) Y"


@contextmanager
def in_a_folder(folder):
    done("restore", folder / "b", folder / "copy")
    with OneProcess(folder / "copy") as venue:
        yield venue


@contextmanager
def on_kafka(folder):
    venue = Cluster(None, fix_port=0, outage_seconds=3600)
    try:
        done("restore", folder / "b", "kafka", env=venue.variables)
        venue.prepare()
        venue.start_all().wait()
        yield venue
    finally:
        venue.kill()
        remove(venue.settings)


def refusal_of(client):
    with closing(client.connect()):
        client.socket.sendall(client.logon_frame())
        answer = client.read(any_number=True)
    return answer.type, answer.get(58)


@pytest.mark.parametrize("restored", [in_a_folder, on_kafka])
def test_only_a_session_that_has_been_away_since_the_backup_goes_on(tmp_path, restored):
    with OneProcess(tmp_path / "venue") as venue:
        symbol, member, seller = venue.share(), venue.admit(), venue.admit()
        names = ("away", "silent", "back", "reset", "new")
        clients = away, silent, back, reset, new = [Client(member, venue.fix_port, sub_id=name) for name in names]
        for client in (away, back, reset, silent):
            client.log_on().ask("D", order(symbol, client.sub_id, 1, 1, "10"))
            if client is not silent:
                client.log_out()
        until(lambda: [each["next_in"] for each in ok(venue.supervisor.get("/v1/supervision/fix"))] == [4, 4, 4, 3])
        done("backup", venue.folder, tmp_path / "b")
        for client in (back, new):
            client.log_on().ask("D", order(symbol, f"{client.sub_id} later", 1, 1, "9"))
        reset.log_on(reset=True)
        for client in clients:
            client.close()

    with restored(tmp_path) as venue:
        party = venue.party(seller.name, seller.key)
        until(lambda: party.get("/v1/me").status_code == 200)
        ok(party.order(symbol, "s", "sell", 4, "10"))
        for client in clients:
            client.port = venue.fix_port
        for client in (silent, back, reset, new):
            assert [refusal_of(client) for _ in range(4)] == [("5", RESTORED)] * 4
            client.log_on(reset=True)
        away.log_on()
        for client in clients:
            fills = [each for each in client.drain() if each.get(150) == "F"]
            assert lines(fills, 11) == [f"11={client.sub_id}"] * (client is not new)
            client.log_out()
            client.next_out += 1  # a gap is an ordinary one from now on
            assert client.log_on().read().type == "2"
            client.close()
        Client(member, venue.fix_port, sub_id="first").log_on().close()


def test_a_refusal_outlasts_a_restart(tmp_path):
    with OneProcess(tmp_path / "venue") as venue:
        client = Client(venue.admit(), venue.fix_port)
        client.log_on().log_out()
        done("backup", venue.folder, tmp_path / "b")
        as_backed_up = copy(client)
        client.log_on().log_out()
    with in_a_folder(tmp_path) as venue:
        client.port = venue.fix_port
        assert refusal_of(client) == ("5", RESTORED)
        venue.stop()
        as_backed_up.port = venue.open().fix_port
        assert refusal_of(as_backed_up) == ("5", RESTORED)


def test_an_engine_that_reconnects_by_itself_repeats_no_order_and_misses_no_fill(tmp_path):
    def engine(**changes):
        return Engine(quickfix_j, tmp_path, FIXT, member.name, member.key, venue.fix_port, **changes)

    with OneProcess(tmp_path / "venue") as venue:
        symbol, member, seller = venue.share(), venue.admit(), venue.admit()
        with engine() as broker:
            broker.wait(kind="logon")
            broker.send("D", order(symbol, "resting", 1, 7, "10"))
            broker.wait({11: "resting"})
            done("backup", venue.folder, tmp_path / "b")
            broker.send("D", order(symbol, "lost", 1, 1, "9"))
            broker.wait({11: "lost"})
    with in_a_folder(tmp_path) as venue:
        ok(venue.party(seller.name, seller.key).order(symbol, "s", "sell", 7, "10"))
        with engine() as broker:
            broker.wait({35: "A"}, "sent", count=4)
            assert not broker.found({35: "A"})
        with engine(ResetOnLogon="Y") as broker:
            assert broker.wait({150: "F"})[11] == "resting"
        assert [each["id"] for each in venue.party(member.name, member.key).items("/v1/orders")] == ["resting"]
