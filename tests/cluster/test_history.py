"""History as a service, and gateways that start from a checkpoint."""

import os
import secrets
import signal
import subprocess
import sys

import psycopg
import pytest

from deploy.local import infra
from tests.cluster.support import Cluster
from tests.live.support import drop_schema, ok, refused, until
from tests.live.test_history import check_a_burst_of_old_resends, everything, trade
from tests.support import ROOT


@pytest.fixture(scope="module")
def said():
    return []


@pytest.fixture(scope="module")
def venue(said):
    with Cluster(
        gateways=2, echo=said.append, database=infra.DATABASE, checkpoint_seconds=1, rate_limit=10**6
    ) as venue:
        yield venue


def test_an_answer_at_one_gateway_is_found_and_replayed_at_another(venue):
    symbol, here = venue.share(), venue.admit()
    there = venue.party(here.name, here.key, venue.other_url)
    for number in range(10):
        first = here.order(symbol, str(number), "buy", 1, "10")
        assert ok(there.get(f"/v1/orders/{number}")) == ok(first)["order"]
        again = there.order(symbol, str(number), "buy", 1, "10")
        assert (again.content, again.headers["idempotent-replayed"]) == (first.content, "true")


def test_a_burst_of_old_resends_gets_its_first_answers(venue):
    check_a_burst_of_old_resends(venue)


@pytest.mark.parametrize("change", ["DROP COLUMN terms", "ADD COLUMN note TEXT", "ALTER COLUMN quantity TYPE TEXT"])
def test_an_altered_table_is_rebuilt_and_keeps_its_grants(venue, change):
    symbol, member = venue.share(), venue.admit()
    trade(member, symbol, 1)
    expected = until(lambda: everything(member, symbol))
    table = f'"{venue.settings.prefix.replace("-", "_")}".orders'
    with psycopg.connect(infra.DATABASE, autocommit=True) as db:
        state = "SELECT %s::regclass::oid, has_table_privilege('public', %s, 'SELECT')"
        db.execute(f"GRANT SELECT ON {table} TO PUBLIC")
        before, _ = db.execute(state, [table, table]).fetchone()
        db.execute(f"ALTER TABLE {table} {change}")
        until(lambda: db.execute(state, [table, table]).fetchone()[0] != before)
        assert db.execute(state, [table, table]).fetchone()[1]
    until(lambda: everything(member, symbol) == expected)


def test_a_gateway_with_a_user_of_its_own_says_what_it_may_not_read(venue, said):
    member, role = venue.admit(), f"gateway_{secrets.token_hex(6)}"
    schema = venue.settings.prefix.replace("-", "_")
    with psycopg.connect(infra.DATABASE, autocommit=True) as db:
        db.execute(f"CREATE ROLE {role} LOGIN; GRANT USAGE, CREATE ON SCHEMA {schema} TO {role}")
        gateway = venue.add("gateway", port=0, database=f"{infra.DATABASE}?user={role}")
        try:
            there = venue.party(member.name, member.key, gateway.wait().url)
            assert refused(there.get("/v1/orders")) == (503, "history_unavailable")
            until(lambda: any("permission denied for table" in line for line in said))
            db.execute(f"GRANT SELECT ON ALL TABLES IN SCHEMA {schema} TO {role}")
            assert (there.items("/v1/orders"), there.items("/v1/short_codes")) == ([], [])
        finally:
            gateway.stop()
            venue.all.remove(gateway)
            db.execute(f"DROP OWNED BY {role}; DROP ROLE {role}")


def test_it_says_when_it_has_lost_its_database_and_when_it_records_again(venue, said):
    symbol, member = venue.share(), venue.admit()
    writer = "locktype = 'advisory' AND objid::bigint = hashtext(%s)::bigint & 4294967295"
    with psycopg.connect(infra.DATABASE, autocommit=True) as db:
        schema = venue.settings.prefix.replace("-", "_")
        assert db.execute(f"SELECT pg_terminate_backend(pid) FROM pg_locks WHERE {writer}", [schema]).fetchall()
    until(lambda: any("is not being recorded" in line for line in said))
    trade(member, symbol, 1)
    until(lambda: any("is being recorded again" in line for line in said))


def test_without_its_service_trading_goes_on_and_a_standby_takes_over(venue):
    symbol, member, (first,) = venue.share(), venue.admit(), venue.named("history")
    first.stop(signal.SIGKILL)
    trade(member, symbol, 1)
    assert refused(member.get("/v1/orders")) == (503, "history_behind")
    first.start().wait()
    standby = venue.add("history").wait()
    assert [each.readiness()["role"] for each in (first, standby)] == ["active", "standby"]
    first.stop(signal.SIGKILL)
    venue.all.remove(first)
    trade(member, symbol, 2)
    orders = until(lambda: everything(member, symbol))[0]["items"]
    assert [order["id"] for order in orders] == ["b1", "s1", "b2", "s2"]


def test_a_standby_takes_over_from_one_that_is_frozen(venue):
    symbol, member, (first,) = venue.share(), venue.admit(), venue.named("history")
    standby = venue.add("history").wait()
    first.process.send_signal(signal.SIGSTOP)
    try:
        trade(member, symbol, 1)
        assert len(until(lambda: everything(member, symbol))[0]["items"]) == 2
    finally:
        first.process.send_signal(signal.SIGCONT)
    until(lambda: [each.readiness()["role"] for each in (first, standby)] == ["standby", "active"])


def test_its_schema_can_be_dropped_at_any_moment(venue):
    symbol, member = venue.share(), venue.admit()
    trade(member, symbol, 1)
    expected = until(lambda: everything(member, symbol))
    drop_schema(infra.DATABASE, venue.settings.prefix)
    assert until(lambda: everything(member, symbol)) == expected


def test_a_gateway_with_no_disk_starts_from_a_checkpoint_and_knows_older_requests(venue, said):
    symbol, member, gateway = venue.share(), venue.admit(), venue.named("gateway")[1]
    first = member.order(symbol, "1", "buy", 1, "10")
    until(lambda: venue.party(key=member.key, url=gateway.url).get("/v1/orders/1").status_code == 200)
    gateway.stop()
    gateway.start().wait()
    assert any("recovered from the checkpoint" in line for line in said)
    there = venue.party(member.name, member.key, gateway.url)
    assert there.order(symbol, "1", "buy", 1, "10").content == first.content
    assert ok(there.delete("/v1/orders/1"))["order"]["status"] == "cancelled"


def test_the_vendors_example_prints_each_trade(venue):
    symbol, member, example = venue.share(), venue.admit(), ROOT / "examples/follow_feed.py"
    trade_id = trade(member, symbol, 1)["events"][-1]["trade_id"]
    command, environment = [sys.executable, example], os.environ | venue.variables
    with subprocess.Popen(["timeout", "60", *command], env=environment, stdout=subprocess.PIPE, text=True) as vendor:
        line = next(line for line in vendor.stdout if line.startswith(f"{symbol} "))
        vendor.terminate()
    assert line.split() == [symbol, trade_id, "4", "10"]
    assert len(example.read_text().splitlines()) < 40
