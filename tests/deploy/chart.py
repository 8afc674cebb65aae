"""Renders the chart, with Helm's own library."""

import yaml
from helm_python import Chart

from tests.support import ROOT

CHART = ROOT / "helm"
STRIMZI = yaml.safe_load((ROOT / "deploy/strimzi/values.yaml").read_text())
EVERYTHING = STRIMZI | {
    "image": {"pullSecrets": ["pull"]},
    "redis": {"url": "rediss://redis:6379", "passwordSecret": "redis", "caSecret": "redis-ca"},
    "database": {"url": "postgresql://corro@postgres/corro", "passwordSecret": "postgres", "caSecret": "postgres-ca"},
    "matching": [{"segment": "growth", "shards": 2}, {"segment": "funds", "shards": 1}],
    "rulebooks": {"mine.toml": 'name = "Mine"\nextends = "5/2020"\n'},
    "env": {"CORRO_RATE_LIMIT": "1000"},
    "gateway": {
        "tlsSecret": "gateway-tls",
        "allowOrigins": ["https://broker.example"],
        "ingress": {"enabled": True, "host": "venue.example", "className": "nginx", "tlsSecret": "ingress-tls"},
        "fix": {"serviceType": "LoadBalancer"},
    },
    "history": {"storage": {"className": "fast"}},
    "backup": {"enabled": True},
    "nodeSelector": {"pool": "venue"},
    "tolerations": [{"key": "venue", "operator": "Exists"}],
    "networkPolicy": {"members": [{"ipBlock": {"cidr": "192.0.2.0/24"}}]},
    "traces": {"endpoint": "http://collector:4318", "ratio": 1},
    "monitoring": {"serviceMonitor": True, "rules": True, "dashboards": True, "labels": {"release": "prometheus"}},
}
LEAST = {
    "standbys": False,
    "matching": [{"segment": "growth", "shards": 1}],
    "gateway": {"replicas": 1, "fix": {"enabled": False}},
    "audit": {"enabled": False},
    "networkPolicy": {"enabled": False},
}
CLOSED = {"gateway": {"replicas": 0}, "backup": {"enabled": True, "existingClaim": "mine"}}
VALUES = {"defaults": {}, "strimzi": STRIMZI, "everything": EVERYTHING, "least": LEAST, "closed": CLOSED}


def render(values, name="corro", folder=CHART):
    with Chart.load(folder) as chart:
        chart.validate_schema(chart.merge_values(values))
        files = chart.render(values, name=name, namespace="venue")
    texts = [text for file, text in files.items() if file.endswith(".yaml")]
    return [manifest for text in texts for manifest in yaml.safe_load_all(text) if manifest]


def of_kind(manifests, *kinds):
    return [each for each in manifests if each["kind"] in kinds]


def pods(manifests):
    """Each workload, with its pod's spec."""
    for each in of_kind(manifests, "Deployment", "StatefulSet", "Job", "CronJob", "Pod"):
        spec = each["spec"].get("jobTemplate", each)["spec"]
        yield each, spec.get("template", each)["spec"]


def named(manifests, name, *kinds):
    (found,) = (each for each in of_kind(manifests, *kinds) if each["metadata"]["name"] == f"corro-{name}")
    return found


def specs(manifests):
    return {each["metadata"]["name"].removeprefix("corro-"): pod for each, pod in pods(manifests)}
