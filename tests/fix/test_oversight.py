"""Supervision sees each session, reads its messages, and can end or reset it, from any gateway."""

from urllib.parse import quote

import pytest

from tests.fix.client import FIXT, Client, order
from tests.fix.venues import OneProcess, OnKafka
from tests.live.support import ok, refused, until


@pytest.fixture(scope="module", params=[OneProcess, OnKafka])
def venue(request, tmp_path_factory):
    with OnKafka() if request.param is OnKafka else OneProcess(tmp_path_factory.mktemp("venue")) as venue:
        yield venue


def test_a_session_is_seen_read_ended_and_reset(venue):
    symbol, party, watch = venue.share(), venue.admit(), venue.party("WATCH", venue.key, venue.other_url)
    client, name = Client(party, venue.fix_port).log_on(), f"{party.name}//{FIXT}"
    path = f"/v1/supervision/fix/{quote(name, safe='')}"

    def state():
        found = ok(watch.get("/v1/supervision/fix", params={"member": party.name}))
        return [(each["name"], each["logged_on"], each["next_in"], each["next_out"]) for each in found]

    client.ask("D", order(symbol, "a", 1, 100, "10"))
    until(lambda: state() == [(name, True, 3, 3)])
    said = until(lambda: len(found := watch.items(f"{path}/messages")) == 4 and found)
    assert [(each["direction"], each["text"][:4]) for each in said] == [
        ("in", "35=A"),
        ("out", "35=A"),
        ("in", "35=D"),
        ("out", "35=8"),
    ]
    assert "554=***" in said[0]["text"]
    assert refused(party.get(f"{path}/messages")) == refused(party.post(f"{path}/reset")) == (403, "forbidden")
    assert refused(watch.post("/v1/supervision/fix/none/reset")) == (404, "not_found")

    ok(watch.post(f"{path}/disconnect"))
    assert [message.type for message in iter(client.read, None)] in ([], ["5"])
    until(lambda: not state()[0][1])
    assert client.log_on().ask("H", f"11=a|55={symbol}|54=1|")[39] == "0"

    ok(watch.post(f"{path}/reset"))
    list(iter(client.read, None))
    client.connect().socket.sendall(client.logon_frame())
    assert "supervision has reset this session" in client.read(any_number=True)[58]
    client.next_in = client.next_out = 1
    assert client.log_on().logon[34] == "1"
    assert client.drain() == []
    client.close()
