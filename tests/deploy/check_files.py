"""The chart, the image, the Compose file, the dashboards and the alert rules, without running them."""

import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import helm_python
import pytest
import yaml

from corro.cluster.layout import SERVICES
from corro.cluster.settings import ClusterSettings
from deploy.grafana import build
from deploy.local import infra
from tests.deploy.chart import CHART, EVERYTHING, VALUES, of_kind, pods, render
from tests.support import ROOT

RULES = ROOT / "deploy/prometheus/rules.yml"
EACH_SET = pytest.mark.parametrize("values", VALUES.values(), ids=VALUES)


def passes(program, *arguments):
    found = shutil.which(program, path=Path(sys.executable).parent) or program
    result = subprocess.run([found, *map(str, arguments)], capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


@EACH_SET
def test_the_chart_lints(values):
    report = helm_python.lint(CHART, values, strict=True, kube_version="v1.33.0")
    assert [message for message in report["messages"] if message["severity"] > 1] + (report["errors"] or []) == []


@EACH_SET
@pytest.mark.parametrize("kubernetes", ["1.27", "1.36"])
def test_the_manifests_are_strictly_valid(values, kubernetes, tmp_path):
    """The Prometheus operator's two kinds have no schema here."""
    manifests = [each for each in render(values, "r" * 53) if "coreos" not in each["apiVersion"]]
    (tmp_path / "all.yaml").write_text(yaml.safe_dump_all(manifests))
    said = passes("kubernetes-validate", "--strict", "-k", kubernetes, tmp_path / "all.yaml")
    assert said.count("passed for resource") == len(manifests)
    assert max(len(each["metadata"]["name"]) for each in manifests) <= 63


@pytest.mark.parametrize(
    "values",
    [
        {"standby": True},
        {"matching": []},
        {"redis": {"url": "redis://:password@redis"}},
        {"database": {"url": "postgresql://corro:password@postgres"}},
        {"env": {"CORRO_KAFKA_PASSWORD": "password"}},
        {"gateway": {"ingress": {"enabled": True}}},
    ],
)
def test_bad_values_are_refused(values):
    with pytest.raises(helm_python.HelmValuesError):
        render(values)


@EACH_SET
def test_every_pod_is_confined_and_every_selector_finds_its_own(values):
    manifests = render(values)
    for _, pod in pods(manifests):
        (container,) = pod["containers"]
        assert (pod["securityContext"]["runAsNonRoot"], container["securityContext"]["readOnlyRootFilesystem"]) == (
            1,
            1,
        )
        assert container["resources"]["limits"]["memory"]
        assert [each for each in container.get("env", []) if "PASSWORD" in each["name"] and "value" in each] == []
    labels = [
        each["spec"]["template"]["metadata"]["labels"] for each in of_kind(manifests, "Deployment", "StatefulSet")
    ]

    def found(selector):
        return sum(selector.items() <= each.items() for each in labels)

    budgets = of_kind(manifests, "PodDisruptionBudget")
    assert [found(each["spec"]["selector"]["matchLabels"]) for each in budgets] == [1] * len(labels)
    assert {found(each["spec"]["selector"]) for each in of_kind(manifests, "Service")} == {1, len(labels) - 1}


def test_the_chart_carries_the_rules_and_the_dashboards_and_keeps_metrics_off_the_ingress():
    manifests = render(EVERYTHING)
    assert of_kind(manifests, "PrometheusRule")[0]["spec"] == yaml.safe_load(RULES.read_text())
    assert build.documents() in [each["data"] for each in of_kind(manifests, "ConfigMap")]
    services = [each["metadata"]["labels"] for each in of_kind(manifests, "Service")]
    for monitor in of_kind(manifests, "ServiceMonitor"):
        assert monitor["metadata"]["labels"]["release"] == "prometheus"
        assert sum(monitor["spec"]["selector"]["matchLabels"].items() <= each.items() for each in services) == 1
    paths = of_kind(manifests, "Ingress")[0]["spec"]["rules"][0]["http"]["paths"]
    assert [each["path"] for each in paths if each["pathType"] == "Prefix"] == ["/console", "/v1"]


def test_the_dockerfile_lints():
    passes("hadolint", ROOT / "deploy/Dockerfile")


def port_of(environment):
    return environment.get("CORRO_METRICS_PORT", environment["CORRO_PORT"])


def test_the_compose_file_runs_and_scrapes_every_service():
    services = yaml.safe_load((ROOT / "deploy/compose.yaml").read_text())["services"]
    ours = {name: each for name, each in services.items() if each["image"].startswith("corro")}
    assert {name: each["command"] for name, each in ours.items()} == {"topics": ["topics"]} | {
        name: ["serve", name] for name in SERVICES
    }
    for each in ours.values():
        given = {name[6:].lower(): value for name, value in each["environment"].items() if name.startswith("CORRO_")}
        assert ClusterSettings.read(**given).kafka.partition(":")[0] in services
    scraped = yaml.safe_load((ROOT / "deploy/prometheus/prometheus.yml").read_text())["scrape_configs"][0]
    assert scraped["static_configs"][0]["targets"] == [f"{s}:{port_of(ours[s]['environment'])}" for s in SERVICES]
    for each in services.values():
        assert set(each.get("depends_on", ())) <= services.keys()
        assert all(port.startswith("127.0.0.1:") for port in each.get("ports", ()))
        assert all((ROOT / "deploy" / v.split(":")[0]).exists() for v in each.get("volumes", ()) if v.startswith("."))


def test_the_dashboards_are_those_that_their_source_builds():
    assert {path.name: path.read_text() for path in build.FOLDER.iterdir()} == build.documents()


def test_each_alert_fires_when_it_should_and_has_a_runbook_entry():
    infra.provide("Prometheus", "prometheus", lambda: bool(shutil.which("promtool")))
    cases = ROOT / "tests/deploy/rules_test.yml"
    passes("promtool", "check", "config", ROOT / "deploy/prometheus/prometheus.yml")
    passes("promtool", "test", "rules", cases)
    alerts = [rule["alert"] for rule in yaml.safe_load(RULES.read_text())["groups"][0]["rules"]]
    assert set(
        re.findall(r'alertname="(\w+)"', json.dumps(yaml.safe_load(cases.read_text())).replace("\\", ""))
    ) == set(alerts)
    assert re.findall(r"^## (Corro\w+)", (ROOT / "docs/runbook.md").read_text(), re.MULTILINE) == alerts
