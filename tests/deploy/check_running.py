"""The chart's pods as processes of this machine, under TLS and the Strimzi example's ACLs, with the demo's load."""

import json
import re
import shutil
import socket
import ssl
import threading
import time
from contextlib import ExitStack, suppress
from datetime import UTC, datetime
from functools import partial
from types import SimpleNamespace

import httpx
import psycopg
import pytest
import redis
import trustme

from corro_log.broker import Undelivered
from corro_log.kafka_broker import KafkaBroker
from corro_simulation.market import BROKERS, MAKER, Traders, opening_commands
from deploy.grafana import build
from tests.cluster.support import server_pem, settings_of
from tests.deploy.chart import EVERYTHING, render
from tests.deploy.load import Load
from tests.deploy.pod import Pod, in_a_session, services_in
from tests.faults.checkers import BROKER_STALL_SECONDS
from tests.fix.client import Client, order
from tests.live.support import AT, Embedded, Venue, ok, until
from tests.support import ROOT, corro

READERS = 20
TRUSTING = ssl._create_unverified_context()


@pytest.fixture(scope="module")
def cluster(stand_in):
    settings = {"OTEL_BSP_SCHEDULE_DELAY": "500", "CORRO_SNAPSHOT_SECONDS": "2", "CORRO_MAX_CONNECTIONS": str(READERS)}
    values = EVERYTHING | {
        "kafka": EVERYTHING["kafka"] | {"bootstrap": stand_in.servers.kafka, "replicas": 1},
        "redis": EVERYTHING["redis"] | {"url": stand_in.servers.redis},
        "database": EVERYTHING["database"] | {"url": stand_in.postgres.url},
        "traces": {"endpoint": stand_in.collector.url, "ratio": 1},
        "env": in_a_session() | settings,
    }
    stand_in.allow(ROOT, "corro")
    manifests = render(values)
    pod = partial(Pod, stand_in, manifests)
    with ExitStack() as stack:
        pod("topics").start(stack).succeeds()
        services = {name: pod(name).start(stack) for name in services_in(manifests)}
        for each in services.values():
            assert (each.wait().answers("startupProbe"), each.answers("livenessProbe")) == (True, True)
        gateway, venue = services["gateway"], Venue()
        venue.url = venue.other_url = f"https://127.0.0.1:{gateway.ports['http']}"
        venue.key = gateway.add_key()
        until(lambda: venue.supervisor.get("/v1/me").status_code == 200)
        yield SimpleNamespace(stand_in=stand_in, stack=stack, pod=pod, services=services, venue=venue)


def test_a_trade_is_made_and_one_trace_follows_its_order(cluster):
    symbol, member = cluster.venue.share(), cluster.venue.admit()
    ok(member.order(symbol, "b", "buy", 10, "10"))
    outcome = ok(member.order(symbol, "s", "sell", 10, "10"))
    assert outcome["order"]["status"] == "filled"
    assert len(member.items("/v1/trades")) == 2
    assert member.get("/metrics").status_code == 404

    def lines():
        return [json.loads(line) for line in cluster.services["gateway"].log.read_text().splitlines()]

    (trace,) = (line["trace_id"] for line in lines() if line["seq"] == outcome["seq"] and "trace_id" in line)

    def path():
        spans = {span.span_id: (service, span) for service, span in list(cluster.stand_in.collector.spans)}
        step = next(
            (each for each in spans.values() if (each[0], each[1].trace_id.hex()) == ("corro-market-data", trace)), None
        )
        while step is not None:
            yield step[0].removeprefix("corro-")
            step = spans.get(step[1].parent_span_id)

    until(lambda: list(path()) == ["market-data", "off-book", "matching", "sequencer", "risk", "gateway"])
    assert not [name for name, each in cluster.services.items() if member.key[19:] in each.log.read_text()]


def test_every_query_of_every_dashboard_has_data(cluster):
    venue, stopping = cluster.venue, threading.Event()
    prometheus = cluster.stand_in.prometheus(
        [f"127.0.0.1:{each.ports['metrics']}" for each in cluster.services.values()]
    )
    members, agents = {name: venue.admit(name=name) for name in (MAKER, *BROKERS)}, Traders(1)
    for fields in opening_commands():
        venue.supervisor.supervise(**fields)
        for act in ("hold", "uncross") if fields.get("mode") == "continuous" else ():
            venue.supervisor.supervise(act, symbol=fields["symbol"])

    def trade():
        while not stopping.wait(0.2):
            for command in agents.step(
                {each["symbol"]: each["phase"] for each in ok(members[MAKER].get("/v1/instruments"))}
            ):
                members[command.pop("member")].post("/v1/batches", json={"commands": [command]})

    def values(expression):
        for name, value in {"$venue": "corro", "$__rate_interval": "1m", "$__range": "1h"}.items():
            expression = expression.replace(name, value)
        with suppress(httpx.TransportError):
            answer = httpx.get(f"{prometheus}/api/v1/query", params={"query": expression}, trust_env=False)
            if answer.status_code != 503:
                return [float(each["value"][1]) for each in ok(answer)["data"]["result"] if each["value"][1] != "NaN"]
        return []

    boards = [json.loads(text) for text in build.documents().values()]
    targets = [target for board in boards for panel in board["panels"] for target in panel["targets"]]
    queries = [target["expr"] for target in targets if "expr" in target]
    load = threading.Thread(target=trade)
    load.start()
    try:
        until(lambda: sum(values("increase(corro_turnover_total[1m])")) > 0 and values("count(up == 1)") == [10])
        with suppress(AssertionError):
            until(lambda: all(map(values, queries)))
        assert len(queries) > 30
        assert [query for query in queries if not values(query)] == []
    finally:
        stopping.set()
        load.join()


def test_every_sql_panel_and_variable_has_data_for_a_role_that_only_reads(cluster):
    symbol, member = cluster.venue.share(), cluster.venue.admit()
    for id, side, price in (("a", "buy", "10"), ("b", "sell", "10"), ("c", "buy", "10.1"), ("d", "sell", "10.1")):
        ok(member.order(symbol, id, side, 10, price))
    board = json.loads(build.documents()["prices.json"])
    queries = {panel["title"]: panel["targets"][0]["rawSql"] for panel in board["panels"]}
    queries |= {each["name"]: each["query"] for each in board["templating"]["list"] if each["type"] == "query"}
    words = {"$schema": "corro", "${symbol:sqlstring}": f"'{symbol}'", "$__interval_ms": "86400000"}
    words["$__unixEpochNanoFilter(at)"] = "at >= 1709500000000000000 AND at <= 1709600000000000000"
    with psycopg.connect(cluster.stand_in.postgres.url, user="grafana", autocommit=True) as db:

        def rows(name):
            return db.execute(
                re.sub("|".join(map(re.escape, words)), lambda word: words[word[0]], queries[name])
            ).fetchall()

        until(lambda: len(rows("$symbol: latest trades")) == 2)
        assert [name for name in queries if not rows(name)] == []
        (row,) = (row[1:] for row in rows("Instruments in this period") if row[0] == symbol)
        assert [*map(float, row)] == [10, 10.1, 10, 10.1, 1, 20, 201, 2]
        assert [*map(float, rows("$symbol: price and volume")[0][1:])] == [10, 10.1, 10, 10.1, 20]
        with pytest.raises(psycopg.errors.InsufficientPrivilege):
            db.execute("DELETE FROM corro.candles")


def test_only_the_sequencer_can_write_the_log(cluster):
    for name, process in cluster.services.items():
        own = {key: value for key, value in process.environment.items() if key.startswith("CORRO_KAFKA")}
        if name != "sequencer":
            with KafkaBroker(settings_of(own).connection()) as broker:
                broker.send("log", b"forged")
                with pytest.raises(Undelivered, match="uthorization failed"):
                    broker.flush(30)


def test_a_gateway_that_is_full_of_readers_passes_its_probes(cluster):
    with ExitStack() as stack:
        readers = [stack.enter_context(cluster.venue.party()) for _ in range(READERS + 1)]
        assert [each.get("/v1/instruments").status_code for each in readers][-1] == 503
        assert cluster.services["gateway"].answers("livenessProbe")
        assert cluster.services["gateway"].answers("readinessProbe")


def renew_redis(stand_in, old_password):
    with redis.Redis.from_url(stand_in.servers.redis, password=old_password, ssl_cert_reqs=None) as client:
        client.config_set("requirepass", stand_in.password("redis"), "tls-cert-file", str(stand_in.servers.pem))
        client.client_kill_filter(_type="normal")
        client.flushall()


def is_served_under(authority, port):
    authority.configure_trust(context := ssl.create_default_context())
    with suppress(ssl.SSLCertVerificationError), socket.create_connection(("127.0.0.1", port)) as plain:
        return context.wrap_socket(plain, server_hostname="127.0.0.1").close() is None


def test_the_authority_and_every_password_are_renewed_under_load(cluster):
    stand_in, services, gateway = cluster.stand_in, cluster.services, cluster.services["gateway"]
    late = [services[name] for name in ("gateway", "sequencer", "history")]

    def hand_out(pods):
        before = {pod: pod.said().count("took up Kafka's new") for pod in pods}
        for pod in pods:
            stand_in.project(pod.secrets)
        until(lambda: all(pod.said().count("took up Kafka's new") > before[pod] for pod in pods))

    with Load(cluster.venue, [gateway.ports["http"]], TRUSTING) as load:
        session = Client(cluster.venue.admit(), gateway.ports["fix"]).log_on(wrap=TRUSTING.wrap_socket)
        old_password, stand_in.year = stand_in.password("redis"), stand_in.year + 1
        stand_in.project(services["risk"].secrets)
        until(lambda: "do not work yet" in services["risk"].said())
        stand_in.set_passwords()
        until(lambda: "took up Kafka's new" in services["risk"].said())
        hand_out([pod for name, pod in services.items() if name != "risk"])
        # Strimzi hands out the new authority beside the old, and then restarts the brokers. Some pods get it too late.
        old, stand_in.authority = stand_in.authority, trustme.CA()
        stand_in.authorities = {"ca.crt": stand_in.authority, "ca-old.crt": old}
        hand_out([pod for pod in services.values() if pod not in late])
        print(f"longest stall while credentials were handed out: {(stall := load.longest_stall()):.1f} s")
        assert stall < BROKER_STALL_SECONDS
        assert session.ask("D", order(load.symbol, "same session", 1, 1, "9.9"))[150] == "0"

        stand_in.servers.pem.write_bytes(server_pem(stand_in.authority))
        stand_in.servers.broker.stop()
        stand_in.servers.broker.start()
        renew_redis(stand_in, old_password)
        stand_in.database.execute(
            "SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE application_name = 'corro'"
        )
        stand_in.servers.broker.wait()
        until(lambda: not any(pod.answers() for pod in late))
        stand_in.authorities = {"ca.crt": stand_in.authority}
        hand_out(services.values())
        for pod in services.values():
            pod.wait()
        load.goes_on()
    assert load.broken(stand_in, "corro") == []
    until(lambda: load.members[0].get("/v1/orders").status_code == 200)
    with redis.Redis.from_url(stand_in.servers.redis, password=stand_in.password("redis"), ssl_cert_reqs=None) as cache:
        until(lambda: cache.exists("corro:snapshots:risk", "corro:snapshots:sequencer") == 2)


def test_a_gateways_certificate_is_renewed_and_its_connections_stay(cluster):
    stand_in, gateway = cluster.stand_in, cluster.services["gateway"]
    (place,) = (place for place, secret in gateway.secrets.items() if secret == "gateway-tls")
    session = Client(cluster.venue.admit(), gateway.ports["fix"]).log_on(wrap=TRUSTING.wrap_socket)
    other = trustme.CA(key_type=trustme.KeyType.RSA)
    issued = other.issue_cert("127.0.0.1", key_type=trustme.KeyType.RSA, not_after=(expiry := datetime(2090, 1, 1)))
    issued.cert_chain_pems[0].write_to_path(place / "tls.crt")
    until(lambda: "the old certificate stays" in gateway.said())
    assert is_served_under(stand_in.authority, gateway.ports["http"])
    figures = httpx.get(f"http://127.0.0.1:{gateway.ports['metrics']}/metrics", trust_env=False).text
    told = re.findall(r'certificate_expiry_seconds{use="gateway"} (\S+)', figures)
    assert expiry.replace(tzinfo=UTC).timestamp() not in map(float, told)
    issued.private_key_pem.write_to_path(place / "tls.key")
    until(lambda: is_served_under(other, gateway.ports["http"]) and is_served_under(other, gateway.ports["fix"]))
    assert session.drain() == []
    figures = httpx.get(f"http://127.0.0.1:{gateway.ports['metrics']}/metrics", trust_env=False).text
    told = re.search(r'certificate_expiry_seconds{use="gateway"} (\S+)', figures)[1]
    assert float(told) == expiry.replace(tzinfo=UTC).timestamp()
    assert 0 < float(re.search(r"^corro_disk_free_ratio (\S+)", figures, re.MULTILINE)[1]) < 1


def test_the_backup_job_adds_to_its_file_and_a_venue_comes_back_from_it(cluster, tmp_path):
    first = cluster.pod("backup").start(cluster.stack)
    assert re.match(r"Added ([\d,]+) records. It holds \1 ", first.succeeds())
    symbol, member = cluster.venue.share(), cluster.venue.admit()
    ok(member.order(symbol, "kept", "buy", 10, "10"))
    assert re.match(r"Added \d\d? records", cluster.pod("backup", claim=first.claim).start(cluster.stack).succeeds())
    assert corro("restore", first.arguments[-1], tmp_path / "venue").stdout.startswith("Restored")
    restored = Embedded(tmp_path / "venue").start("--at", AT.replace("10:00", "10:30"), "--outage-seconds", "3600")
    try:
        outcome = ok(restored.party(member.name, member.key).order(symbol, "meets it", "sell", 10, "10"))
        assert outcome["order"]["status"] == "filled"
    finally:
        restored.stop()


def test_the_charts_own_test_and_its_other_jobs_pass(cluster):
    test = cluster.pod("test")
    test.arguments = [cluster.venue.url]
    assert test.start(cluster.stack).succeeds()
    assert cluster.pod("audit").start(cluster.stack).succeeds().startswith("Whole and reproduced")
    assert cluster.pod("upgrade").start(cluster.stack).succeeds().endswith("already.\n")


def test_a_gateway_with_a_full_disk_says_so(cluster):
    """No file of its own may pass 150 kB."""
    full, symbol = cluster.pod("gateway"), cluster.venue.share()
    full.start(cluster.stack, [shutil.which("prlimit"), "--fsize=150000"])
    with suppress(OSError, AssertionError):
        session = Client(cluster.venue.admit(), full.wait().ports["fix"]).log_on(wrap=TRUSTING.wrap_socket)
        for number in range(400):
            assert session.ask("D", order(symbol, str(number), 1, 1, "9.9"))
            time.sleep(0.02)
    assert full.process.wait(60) == 2
    assert re.match(r"corro: .*fix-copy.sqlite: .*disk", full.said().splitlines()[-1])
    assert "Traceback" not in full.said()


def test_a_gateway_that_is_told_to_stop_logs_its_sessions_out(cluster):
    gateway, member = cluster.services["gateway"], cluster.venue.admit()
    session = Client(member, gateway.ports["fix"]).log_on(wrap=TRUSTING.wrap_socket)
    session.send("D", order(cluster.venue.share(), "last", 1, 1, "9.9"))
    assert session.read()[150] == "0"
    gateway.process.terminate()
    logout = session.read()
    assert (logout.type, logout[58]) == ("5", "the gateway is stopping")
    session.send("5")
    assert "Traceback" not in gateway.succeeds()
    cluster.services["gateway"] = cluster.pod("gateway", ports=gateway.ports).start(cluster.stack).wait()
    assert session.log_on(wrap=TRUSTING.wrap_socket).drain() == []
