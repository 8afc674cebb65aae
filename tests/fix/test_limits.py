"""Logons, limits and TLS, against a real `corro up`."""

import sqlite3
import ssl
from contextlib import closing
from functools import partial

import pytest
import trustme

from tests.fix.client import Client, each, order
from tests.fix.fuzz import SEEDS, exercise
from tests.fix.venues import OneProcess
from tests.live.support import ok
from tests.support import corro, refusal


def refused_logon(client, **terms):
    client.connect().socket.sendall(client.logon_frame(**terms))
    said = client.read(any_number=True)
    assert (said.type, client.read()) == ("5", None)
    return said[58]


def test_a_wrong_password_resets_nothing_and_five_of_them_close_the_door(venue, join):
    client = join()
    client.log_out()
    stranger = Client(client.party, venue.fix_port)
    assert "must be a key of the member" in refused_logon(stranger, reset=True, key=venue.admit().key)
    assert client.log_on().logon[34] == "3"
    client.log_out()
    said = [refused_logon(stranger, reset=True, key="wrong") for _ in range(5)]
    assert ["too many failed logons" in text for text in said] == [False] * 4 + [True]


def test_a_second_logon_does_not_disturb_the_first(venue, join):
    client = join()
    twin = Client(client.party, venue.fix_port).connect()
    twin.socket.sendall(twin.logon_frame(reset=True))
    assert "already logged on" in twin.read(any_number=True)[58]
    assert client.drain() == []


def test_a_revoked_key_ends_its_session(venue, join):
    client = join()
    ok(venue.supervisor.delete(f"/v1/keys/{client.party.key[6:18]}"))
    assert "revoked" in client.read()[58]


def test_a_members_text_cannot_break_a_frame(venue, join):
    symbol, watcher = venue.share(), venue.admit()
    copy = join(party=watcher, sub_id="DROPCOPY")
    ok(watcher.order(symbol, "a\x0110=000\x0135=5ñ", "buy", 1, "10"))
    assert each(copy.drain(), 35, 11) == [("8", "a?10=000?35=5ñ")]


def test_over_tls_and_past_the_rate_limit(tmp_path):
    authority, trusting = trustme.CA(), ssl.create_default_context()
    authority.configure_trust(trusting)
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(tmp_path / "venue.pem")
    with OneProcess(tmp_path / "data", "--tls-cert", tmp_path / "venue.pem", "--rate-limit", 10) as venue:
        symbol, client = venue.share(), Client(venue.admit(), venue.fix_port)
        client.log_on(wrap=partial(trusting.wrap_socket, server_hostname="127.0.0.1"))
        client.socket.sendall(b"".join(client.frame("D", order(symbol, id, 1, 1, "10")) for id in range(200)))
        said = client.take(200)
        assert 15 <= sum(message[150] == "0" for message in said) < 100
        assert {message[58].split(";")[0] for message in said if message[150] == "8"} == {
            f"rate_limit: {client.party.name} may send 10 commands a second, and cancellations besides"
        }
        client.close()


def test_a_store_of_a_newer_format_is_refused(tmp_path, tmp_path_factory):
    with OneProcess(tmp_path):
        pass
    with closing(sqlite3.connect(tmp_path / "fix.sqlite")) as db:
        db.execute("PRAGMA user_version = 99")
    cause = f"{tmp_path / 'fix.sqlite'}: it has format 99"
    assert cause in refusal(corro("up", "--data", tmp_path, "--port", 0, "--fix-port", 0))
    assert cause in refusal(corro("backup", tmp_path, tmp_path_factory.mktemp("backups") / "b"))


@pytest.mark.parametrize("data", SEEDS)
def test_the_fuzzers_seeds_and_finds(data):
    exercise(data)
