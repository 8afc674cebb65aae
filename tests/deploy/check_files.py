"""The chart, the image, the Compose file, the dashboards and the alert rules, without running them."""

import json
import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import helm_python
import pytest
import yaml

from corro.cluster.layout import SERVICES
from corro.cluster.settings import ClusterSettings
from deploy.grafana import build
from deploy.local import infra
from tests.deploy.chart import CHART, EVERYTHING, VALUES, named, of_kind, pods, render, specs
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
    """`custom_resources.py` has the Prometheus operator's two kinds."""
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
        assert [each for each in container.get("env", []) if each["name"].endswith("PASSWORD")] == []
    labels = [
        each["spec"]["template"]["metadata"]["labels"] for each in of_kind(manifests, "Deployment", "StatefulSet")
    ]

    def found(selector):
        return sum(selector.items() <= each.items() for each in labels)

    budgets = of_kind(manifests, "PodDisruptionBudget")
    assert {each["spec"]["unhealthyPodEvictionPolicy"] for each in budgets} == {"AlwaysAllow"}
    assert [found(each["spec"]["selector"]["matchLabels"]) for each in budgets] == [1] * len(labels)
    assert {found(each["spec"]["selector"]) for each in of_kind(manifests, "Service")} == {1, len(labels) - 1}


def test_the_chart_carries_the_rules_and_the_dashboards_and_keeps_metrics_off_the_ingress():
    manifests = render(EVERYTHING)
    assert named(manifests, "rules", "PrometheusRule")["spec"] == yaml.safe_load(RULES.read_text())
    assert build.documents() in [each["data"] for each in of_kind(manifests, "ConfigMap")]
    services = [each["metadata"]["labels"] for each in of_kind(manifests, "Service")]
    for monitor in of_kind(manifests, "ServiceMonitor"):
        assert monitor["metadata"]["labels"]["release"] == "prometheus"
        assert sum(monitor["spec"]["selector"]["matchLabels"].items() <= each.items() for each in services) == 1
    paths = of_kind(manifests, "Ingress")[0]["spec"]["rules"][0]["http"]["paths"]
    assert [each["path"] for each in paths if each["pathType"] == "Prefix"] == ["/console", "/v1"]


def test_a_gateway_has_a_volume_only_for_a_history_of_its_own_and_waits_before_it_stops():
    assert named(render({}), "gateway", "StatefulSet")["spec"]["volumeClaimTemplates"]
    assert named(render(EVERYTHING | {"gateway": {"storage": {"enabled": True}}}), "gateway", "StatefulSet")
    pod = named(render(EVERYTHING), "gateway", "Deployment")["spec"]["template"]["spec"]
    (container,) = pod["containers"]
    assert "data" not in [each["name"] for each in container["volumeMounts"]]
    assert 5 <= int(container["lifecycle"]["preStop"]["exec"]["command"][1]) < pod["terminationGracePeriodSeconds"] / 2


@pytest.mark.parametrize("secret", ["", "gateway-tls"])
def test_the_ingress_speaks_what_the_gateway_does(secret):
    manifests = render(EVERYTHING | {"gateway": EVERYTHING["gateway"] | {"tlsSecret": secret}})
    notes = named(manifests, "gateway", "Ingress")["metadata"]["annotations"]
    (port,) = named(manifests, "gateway", "Service")["spec"]["ports"]
    found = notes.get("nginx.ingress.kubernetes.io/backend-protocol"), port.get("appProtocol")
    assert found == (("HTTPS", "https") if secret else (None, None))


def test_hooks_are_under_a_policy_that_comes_with_them_and_under_no_other():
    manifests = render({"networkPolicy": {"egressPorts": [1234]}, "database": {"url": "postgresql://c@pg:25060/c"}})
    for job in of_kind(manifests, "Job"):
        labels = job["spec"]["template"]["metadata"]["labels"].items()
        policies = of_kind(manifests, "NetworkPolicy")
        (policy,) = (each for each in policies if each["spec"]["podSelector"]["matchLabels"].items() <= labels)
        notes = policy["metadata"]["annotations"]
        assert job["metadata"]["annotations"]["helm.sh/hook"] in notes["helm.sh/hook"]
        assert int(notes["helm.sh/hook-weight"]) < 0
        ports = [[each["port"] for each in rule["ports"]] for rule in policy["spec"]["egress"]]
        assert [1234, 5432, 9092, 25060] in ports


def test_with_no_gateways_nothing_waits_for_one():
    manifests = render(VALUES["closed"] | {"monitoring": {"rules": True}})
    assert named(manifests, "gateway", "StatefulSet")["spec"]["replicas"] == 0
    assert "gateway" not in json.dumps([named(manifests, "expected", "PrometheusRule"), specs(manifests)["upgrade"]])


def test_the_image_is_built_with_pinned_tools_alone():
    steps = re.findall(r"pip (?:install|wheel) [^&\n]*", (ROOT / "deploy/Dockerfile").read_text())
    assert ["--require-hashes" in step or "--no-index" in step for step in steps] == [True] * 4
    wanted = tomllib.loads((ROOT / "pyproject.toml").read_text())["build-system"]["requires"]
    pinned = re.findall(r"^([\w-]+)==", (ROOT / "requirements-build.lock").read_text(), re.MULTILINE)
    assert {re.match(r"[\w-]+", each)[0] for each in wanted} <= set(pinned)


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
    assert int(services["jaeger"]["environment"]["MEMORY_MAX_TRACES"])
    for each in services.values():
        assert each.get("restart") == (None if "build" in each else "unless-stopped")
        assert set(each.get("depends_on", ())) <= services.keys()
        assert all(port.startswith("127.0.0.1:") for port in each.get("ports", ()))
        assert all((ROOT / "deploy" / v.split(":")[0]).exists() for v in each.get("volumes", ()) if v.startswith("."))


def test_the_dashboards_are_those_that_their_source_builds():
    assert {path.name: path.read_text() for path in build.FOLDER.iterdir()} == build.documents()


def test_a_figure_is_of_this_moment():
    panels = [panel for text in build.documents().values() for panel in json.loads(text)["panels"]]
    asked = [panel["targets"][0] for panel in panels if panel["type"] == "stat"]
    assert {(each["instant"], each["range"]) for each in asked} == {(True, False)}


def test_each_alert_fires_when_it_should_and_has_a_runbook_entry(tmp_path):
    """`chart_rules_test.yml` starts from what Kubernetes' own exporters say, and goes through the chart's rules."""
    infra.provide("Prometheus", "prometheus", lambda: bool(shutil.which("promtool")))
    passes("promtool", "check", "config", ROOT / "deploy/prometheus/prometheus.yml")
    for each in of_kind(render(EVERYTHING), "PrometheusRule"):
        (tmp_path / f"{each['metadata']['name']}.yml").write_text(yaml.safe_dump(each["spec"]))
    cases = [ROOT / "tests/deploy/rules_test.yml", shutil.copy(ROOT / "tests/deploy/chart_rules_test.yml", tmp_path)]
    passes("promtool", "test", "rules", *cases)
    alerts = [rule["alert"] for rule in yaml.safe_load(RULES.read_text())["groups"][0]["rules"]]
    assert {name for file in cases for name in re.findall(r'alertname="(\w+)"', Path(file).read_text())} == set(alerts)
    assert re.findall(r"^## (Corro\w+)", (ROOT / "docs/runbook.md").read_text(), re.MULTILINE) == alerts


def test_a_dead_venue_shows_no_leader_and_its_stages_as_not_ready(tmp_path):
    panels = {panel["title"]: panel for panel in json.loads(build.documents()["pipeline.json"])["panels"]}
    series = [f'corro_{name}{{venue="v", stage="sequencer"}}' for name in ("ready", "leader")]
    checks = [
        {"expr": panels[title]["targets"][0]["expr"].replace("$venue", "v"), "eval_time": at}
        | {"exp_samples": [{"labels": "{}", "value": value}]}
        for title, *values in (("Leading sequencers", 1, 0), ("Stages not ready", 0, 1))
        for at, value in zip(("5m", "7m"), values, strict=True)
    ]
    given = [{"series": each, "values": "1x5 stale"} for each in series]
    case = {"interval": "1m", "input_series": given, "promql_expr_test": checks}
    (tmp_path / "case.yml").write_text(yaml.safe_dump({"rule_files": [], "tests": [case]}))
    passes("promtool", "test", "rules", tmp_path / "case.yml")
