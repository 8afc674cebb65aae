"""A scripted venue's nodes on the in-memory broker: the very records that its services would write."""

from functools import partial

from corro.cluster import nodes
from corro.cluster.layout import Layout
from corro_gateway.script import Script
from corro_log.topics import REQUESTS
from corro_log.wire import pack_requests
from corro_replay.pipeline import Pipeline
from corro_replay.settings import Settings
from corro_risk.node import RiskNode
from corro_runner.runner import Runner, SnapshotSchedule
from corro_runner.snapshot_store import SnapshotStore
from corro_sequencer.node import SequencerNode
from tests.faults.memory import MemoryBroker, MemoryKafka


def commands_of(text):
    scheduler = Settings().scheduler()
    script = Script("", scheduler.zone, 0)
    commands = script.read(text.encode().splitlines())
    assert script.fault is None
    return commands


def pipeline(random_end=0, log=None):
    return Pipeline(Settings(random_end=random_end).scheduler(), log)


def runner_of(kafka, make_node):
    broker = MemoryBroker(kafka)
    return Runner(
        make_node, broker, SnapshotStore(make_node().name, broker, None), SnapshotSchedule(lambda: 0, lambda: 0, 1)
    )


def settle(kafka, runners):
    quiet = 0
    while quiet < 2:
        before = sum(map(len, kafka.topics.values()))
        for runner in runners:
            runner.turn()
            assert runner.fault is None
        quiet = quiet + 1 if before == sum(map(len, kafka.topics.values())) else 0


def makers_of(layout):
    makers = [partial(RiskNode, "risk", None), partial(SequencerNode, "only", None, 3)]
    makers += [partial(nodes.matching, layout, *shard) for shard in layout.shards]
    return [*makers, partial(nodes.off_book, layout), nodes.market_data, nodes.supervision]


def play(text, matching="growth", random_end=0, size=3):
    kafka, commands = MemoryKafka(), pipeline(random_end).scheduler.complete(commands_of(text))
    runners = [runner_of(kafka, maker) for maker in makers_of(Layout(matching))]
    for start in range(0, len(commands), size):
        for record in pack_requests(commands[start : start + size]):
            kafka.append(REQUESTS, record)
        settle(kafka, runners)
    return kafka, runners


def read(kafka, topic, inflow):
    for message in kafka.topics[topic]:
        inflow.take(message)
    return inflow.pop(inflow.done)
