"""`corro run`, `topics`, `serve` and `cluster`, as a user calls them."""

import json
import signal
import socket
import subprocess
from contextlib import ExitStack

import jsonschema_rs
import pytest
from confluent_kafka.admin import AdminClient, NewTopic

from corro_log.topics import Topic
from tests.cluster.in_memory import play
from tests.cluster.support import remove, settings_of, variables
from tests.core.test_cases import CASES
from tests.live.support import AT, Party, ok, until
from tests.support import CORRO, DAY, corro, printed, refusal


def admin_of(environment):
    return AdminClient(settings_of(environment).connection().client_settings())


@pytest.mark.parametrize(
    ("case", "matching"), [("a-whole-day", "growth"), ("thresholds", "growth"), ("sicav", "growth=2,funds")]
)
def test_a_scenario_gives_the_same_events_through_the_services(case, matching):
    environment, arguments = variables(matching=matching), ("run", CASES / f"{case}.jsonl", "--json", "--seed", 5)
    assert printed(corro(*arguments, env=environment)) == printed(corro(*arguments))
    topics = admin_of(environment).list_topics
    until(lambda: not [name for name in topics(timeout=30).topics if name.startswith(environment["CORRO_PREFIX"])])


def test_a_bad_line_is_told_after_the_events_before_it():
    arguments = ("run", "-", "--json", "--seed", 5)
    here, there = (corro(*arguments, input=DAY + "{\n", env=environment) for environment in ({}, variables()))
    assert (there.stdout, refusal(there)) == (here.stdout, refusal(here))


def test_a_scenario_does_need_kafka(day):
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{unused.getsockname()[1]}"
        said = refusal(corro("run", day, env={"CORRO_KAFKA": address}))
    assert said.startswith(f"Kafka at {address} cannot be used")
    assert "Connection refused" in said


def test_a_service_refuses_topics_that_could_lose_records():
    environment = variables()
    log, admin = f"{environment['CORRO_PREFIX']}.log", admin_of(environment)
    try:
        assert "there is no topic" in refusal(corro("serve", "risk", env=environment))
        admin.create_topics([NewTopic(log, 2, 1)])[log].result()
        for command in (["topics"], ["serve", "sequencer"], ["serve", "gateway", "--port", 0]):
            said = refusal(corro(*command, env=environment))
            assert said.startswith(f"topic {log} has 2 partitions, and needs exactly 1; it has retention.ms=604800000")
        assert "has 1 replicas, and needs 3" in refusal(corro("topics", env=environment | {"CORRO_REPLICAS": "3"}))
    finally:
        remove(settings_of(environment))


def test_three_replicas_need_two_in_step():
    topic = Topic("events")
    assert topic.faults(1, 3, 3, topic.settings(3)) == []
    assert topic.faults(1, 3, 3, topic.settings(1)) == ["has min.insync.replicas=1, and needs 2"]


@pytest.mark.parametrize(
    ("arguments", "settings", "words"),
    [
        (["risk"], {"KAFKA": ""}, "CORRO_KAFKA: it is not set"),
        (["risc"], {}, "there is no service risc"),
        (["risk"], {"PORT": "high"}, "CORRO_PORT: input should be a valid integer"),
        (["risk"], {"MATCHING": "growth=0"}, "CORRO_MATCHING: name each segment once"),
        (["risk"], {"KAFKA_PASSWORD": "hush"}, "CORRO_KAFKA_PASSWORD go together"),
        (["matching", "--segment", "funds"], {}, "has no shard 0 of funds"),
    ],
)
def test_a_bad_setting_is_named(arguments, settings, words):
    environment = variables() | {f"CORRO_{name}": value for name, value in settings.items()}
    said = refusal(corro("serve", *arguments, env=environment))
    assert words in said
    assert "hush" not in said


def test_a_cluster_runs_until_ctrl_c_and_comes_back_with_its_orders(tmp_path):
    environment, instruments = variables(), tmp_path / "instruments.csv"
    instruments.write_text("symbol,segment,reference_price\nACME,growth,10\nGONE,growth,10\n")

    def start(*options):
        command = [CORRO, "cluster", "--port", "0", "--instruments", instruments, *options]
        process = subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)
        stack.callback(process.kill)
        line = process.stdout.readline()
        assert line, process.stderr.read()
        return process, line.split()[4].rstrip(",")

    def stop(process):
        process.send_signal(signal.SIGINT)
        _, logged = process.communicate(timeout=120)
        assert (process.returncode, logged.count('"text": "stopped"')) == (0, 7), logged
        return logged

    with ExitStack() as stack:
        stack.callback(remove, settings_of(environment))
        process, url = start("--at", AT)
        key = corro("keys", "add", "A", env=environment).stdout.strip()
        until(lambda: Party(url, "A", key).get("/v1/me").status_code == 200)
        entered = ok(Party(url, "A", key).order("ACME", "1", "buy", 10, "10"))
        watch = corro("keys", "add", "WATCH", "--role", "supervisor", env=environment).stdout.strip()
        until(lambda: Party(url, "WATCH", watch).post("/v1/supervision/delist", json={"symbol": "GONE"}).is_success)
        stop(process)
        process, url = start()
        assert Party(url).get("/v1/instruments/GONE").status_code == 404
        assert Party(url, "A", key).items("/v1/orders") == [entered["order"]]
        assert stop(process).count("recovered from the snapshot") == 6
        assert corro("audit", "verify", "kafka", env=environment).stdout.startswith("Whole and reproduced")


def test_every_record_fits_its_published_schema():
    document = json.loads(corro("topics", "--asyncapi").stdout)
    kafka, runners = play((CASES / "a-whole-day.jsonl").read_text(encoding="utf-8"), "growth=2")
    kafka.append("requests", b"?")
    runners[0].turn()
    del kafka.topics["requests"][-1]
    assert all(runner.drain(1) for runner in runners)
    assert {topic.partition(".")[0] for topic in kafka.topics} == document["channels"].keys()
    for topic, messages in kafka.topics.items():
        names = document["channels"][topic.partition(".")[0]]["messages"]
        choices = [{"$ref": f"#/components/messages/{name}/payload"} for name in names]
        validator = jsonschema_rs.Draft7Validator({"anyOf": choices, "components": document["components"]})
        assert messages
        for message in messages:
            validator.validate(json.loads(message.value))
        if topic == "log":
            assert not validator.is_valid(json.loads(messages[2].value.replace(b'"do":"', b'"do":"x')))
