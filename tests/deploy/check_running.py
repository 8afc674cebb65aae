"""The chart's pods as processes of this machine, under TLS and the Strimzi example's ACLs, with the demo's load."""

import json
import subprocess
import threading
import time
from contextlib import ExitStack, suppress
from types import SimpleNamespace

import httpx
import pytest

from corro_log.broker import Undelivered
from corro_log.kafka import KafkaBroker
from corro_messages.clock import Zone
from corro_simulation.market import BROKERS, MAKER, Traders, opening_commands
from deploy.grafana import build
from tests.cluster.support import settings_of
from tests.deploy.chart import EVERYTHING, pods, render
from tests.deploy.stand_in import StandIn
from tests.live.support import AT, Venue, ok, until


def answers(process, probe):
    asked = process.container[probe]["httpGet"]
    assert process.poll() is None, process.log.read_text()
    with suppress(httpx.TransportError):
        url = f"http://127.0.0.1:{process.ports[asked['port']]}{asked['path']}"
        return httpx.get(url, verify=False, trust_env=False).status_code == 200


def succeeds(process):
    assert process.wait(120) == 0, process.log.read_text()
    return process.log.read_text()


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with ExitStack() as stack:
        stand_in = StandIn(stack, tmp_path_factory.mktemp("cluster"))
        shift = (Zone("Europe/Madrid").read(AT) - time.time_ns()) // 10**9
        values = EVERYTHING | {
            "kafka": EVERYTHING["kafka"] | {"bootstrap": stand_in.kafka, "replicas": 1},
            "redis": EVERYTHING["redis"] | {"url": stand_in.redis},
            "database": EVERYTHING["database"] | {"url": stand_in.postgres.url},
            "traces": {"endpoint": stand_in.collector.url, "ratio": 1},
            "env": {"CORRO_CLOCK_SHIFT_SECONDS": str(shift), "OTEL_BSP_SCHEDULE_DELAY": "500"},
        }
        manifests = render(values)
        specs = {each["metadata"]["name"].removeprefix("corro-"): pod for each, pod in pods(manifests)}

        def run(name, **options):
            return stand_in.run(name, specs[name], manifests, **options)

        succeeds(run("topics"))
        services = {name: run(name) for name, pod in specs.items() if "readinessProbe" in pod["containers"][0]}
        for probe in ("startupProbe", "livenessProbe", "readinessProbe"):
            until(lambda probe=probe: all([answers(process, probe) for process in services.values()]))  # noqa: C419
        gateway, venue = services["gateway"], Venue()
        venue.url = venue.other_url = f"https://127.0.0.1:{gateway.ports['http']}"
        in_the_notes = ["corro", "keys", "add", "WATCH", "--role", "supervisor"]
        venue.key = subprocess.check_output(in_the_notes, env=gateway.environment, text=True).strip()
        until(lambda: venue.supervisor.get("/v1/me").status_code == 200)
        yield SimpleNamespace(stand_in=stand_in, run=run, services=services, venue=venue)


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
    queries = [target["expr"] for board in boards for panel in board["panels"] for target in panel["targets"]]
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


def test_only_the_sequencer_can_write_the_log(cluster):
    for name, process in cluster.services.items():
        own = {key: value for key, value in process.environment.items() if key.startswith("CORRO_KAFKA")}
        if name != "sequencer":
            with KafkaBroker(settings_of(own).connection()) as broker:
                broker.send("log", b"forged")
                with pytest.raises(Undelivered, match="uthorization failed"):
                    broker.flush(30)


def test_the_charts_own_test_and_the_nightly_verification_pass(cluster):
    assert succeeds(
        cluster.run("test", replace=lambda word: word.replace("https://corro-gateway:8000", cluster.venue.url))
    )
    assert succeeds(cluster.run("audit")).startswith("Whole and reproduced")
