"""Release 1's values under this chart, and its processes replaced by these, in a shuffled order and in a session."""

import os
from contextlib import ExitStack
from functools import partial
from importlib.metadata import version
from random import Random

import pytest
import yaml

from corro_messages.commands import VERSION
from tests.bench import release
from tests.deploy.chart import STRIMZI, named, of_kind, render, specs
from tests.deploy.load import Load
from tests.deploy.pod import Pod, in_a_session, services_in
from tests.faults.checkers import BROKER_STALL_SECONDS
from tests.fix.client import Client, order
from tests.live.support import Venue, until
from tests.support import ROOT

SEEDS = range(int(os.environ.get("CORRO_SEEDS", "1")))
CANNOT_CHANGE = ("selector", "serviceName", "podManagementPolicy", "volumeClaimTemplates", "clusterIP")


@pytest.fixture(scope="module")
def old():
    return release.plain_folder()


def values_of(old):
    return yaml.safe_load((old / "helm/values.yaml").read_text())


def test_its_values_render_and_change_nothing_that_kubernetes_would_refuse(old):
    before, after = render(values_of(old), folder=old / "helm"), render(values_of(old))
    for each in of_kind(before, "Deployment", "StatefulSet", "Service"):
        new = named(after, each["metadata"]["name"].removeprefix("corro-"), each["kind"])
        assert [*map(new["spec"].get, CANNOT_CHANGE)] == [*map(each["spec"].get, CANNOT_CHANGE)]
    hook = named(after, "topics", "Job")["spec"]["template"]["metadata"]["labels"]
    for policy in of_kind(before, "NetworkPolicy"):
        assert not policy["spec"]["podSelector"]["matchLabels"].items() <= hook.items()


def test_its_image_is_not_mistaken_for_this_one(old):
    images = [
        specs(render(values_of(old), folder=chart / "helm"))["risk"]["containers"][0]["image"] for chart in (old, ROOT)
    ]
    assert images == ["corro:0.1.0", f"corro:{version('corro')}"]
    assert images[0] != images[1]


class FixMember:
    """Has one more order answered at each call, and moves to the other gateway when it is logged out."""

    def __init__(self, party, ports, symbol):
        self.ports, self.symbol, self.entered = ports, symbol, []
        self.client = Client(party, ports[0]).log_on()

    def trade(self):
        self.entered.append(id := f"f{len(self.entered)}")
        assert self.client.ask("D", order(self.symbol, id, 1, 1, "9.9"))[150] == "0"

    def leave(self, gateway):
        gateway.process.terminate()
        if self.client.port == gateway.ports["fix"]:
            assert self.client.read().type == "5"
            self.client.send("5")
            self.client.port = next(port for port in self.ports if port != self.client.port)
            gateway.succeeds()
            assert self.client.log_on().drain() == []


@pytest.mark.parametrize("seed", SEEDS)
def test_its_processes_are_replaced_in_any_order_and_the_hook_raises_the_version_last(stand_in, old, seed):
    values = values_of(old) | {"prefix": (prefix := f"old{seed}"), "env": in_a_session()}
    values |= {"kafka": STRIMZI["kafka"] | {"bootstrap": stand_in.servers.kafka, "replicas": 1}}
    values |= {"matching": [{"segment": "growth", "shards": 1}]}
    values |= {"redis": {"url": stand_in.servers.redis, "passwordSecret": "redis", "caSecret": "redis-ca"}}
    before, after = render(values, folder=old / "helm"), render(values)
    old_pod, new_pod = partial(Pod, stand_in, before, programs=old / ".venv/bin"), partial(Pod, stand_in, after)
    stand_in.allow(old, prefix)
    with ExitStack() as stack:
        old_pod("topics").start(stack).succeeds()
        pods = [old_pod(name).start(stack) for name in services_in(before) for _ in range(2)]
        gateways, venue = [pod for pod in map(Pod.wait, pods) if pod.name == "gateway"], Venue()
        venue.url, venue.other_url = (f"http://127.0.0.1:{pod.ports['http']}" for pod in gateways)
        venue.key = gateways[0].add_key()
        until(lambda: venue.supervisor.get("/v1/me").status_code == 200)
        Random(seed).shuffle(pods)
        print("replaced in the order", *[pod.name for pod in pods])
        successors = [
            new_pod(pod.name, ports=pod.ports, claim=pod.claim) if pod in gateways else new_pod(pod.name)
            for pod in pods
        ]
        with Load(venue, [pod.ports["http"] for pod in gateways]) as load:
            member = FixMember(venue.admit(), [pod.ports["fix"] for pod in gateways], load.symbol)
            new_pod("topics").start(stack).succeeds()
            for pod, successor in zip(pods, successors, strict=True):
                member.trade()
                if pod is pods[-1]:
                    stand_in.allow(ROOT, prefix)
                    hook = held_up(new_pod("upgrade"), [*successors[:-1], successor if pod in gateways else pod], stack)
                if pod in gateways:  # a StatefulSet's pod goes first, and a Deployment's last
                    member.leave(pod)
                    pod.succeeds()
                successor.start(stack).wait()
                pod.stop()
            if pod not in gateways:  # the hook asks at the old pod's address, where a Service's name would move on
                new_pod(pod.name, ports={"metrics": pod.ports["http"]}).start(stack)
            assert hook.succeeds().endswith(f"The log moves to version {VERSION} at midnight.\n")
            member.trade()
            print(f"longest stall: {(stall := load.longest_stall()):.1f} s")
        assert stall < BROKER_STALL_SECONDS
        assert load.broken(stand_in, prefix) == []
        until(lambda: member.client.party.get("/v1/orders").status_code == 200)
        assert sorted(each["id"] for each in member.client.party.items("/v1/orders")) == sorted(member.entered)
        assert new_pod("audit").start(stack).succeeds().startswith("Whole and reproduced")
        assert [pod.said() for pod in pods + successors if "Traceback" in pod.said() or '"error"' in pod.said()] == []


def held_up(hook, pods, stack):
    """Starts the hook, which asks these pods in place of its Services' addresses."""
    assert hook.arguments[3:] == ["--ask", "corro-stages:8080", "--ask", "corro-gateways:8080"]
    ports = [pod.ports.get("metrics") or pod.ports["http"] for pod in pods]
    hook.arguments[3:] = [word for port in ports for word in ("--ask", f"127.0.0.1:{port}")]
    hook.start(stack)
    until(lambda: f":{ports[-1]} does not say that it can read" in hook.said())
    return hook
