"""What a day without a single order adds to the topics that are kept, with the real services on a simulated clock."""

from functools import partial

from corro.cluster import nodes
from corro.cluster.layout import Layout
from corro_gateway.topic_link import TopicLink
from corro_log.topics import REQUESTS, UNLIMITED
from corro_log.wire import pack_requests
from corro_messages.clock import Zone
from corro_messages.commands import Listing
from corro_messages.units import ONE, SECOND
from corro_replay.settings import Settings
from corro_risk.node import RiskNode
from corro_runner.runner import Runner, SnapshotSchedule
from corro_runner.snapshot_store import SnapshotStore
from corro_sequencer.node import SequencerNode
from tests.faults.memory import MemoryBroker, MemoryKafka

ZONE = Zone("Europe/Madrid")
KAFKA_BYTES = 70  # around each record that is sent alone
STEP_SECONDS = 2


def idle_day_bytes(matching="growth"):
    kafka, layout, seconds = MemoryKafka(), Layout(matching), 0

    def now():
        return ZONE.read("2024-03-04T00:01") + seconds * SECOND

    makers = [
        partial(RiskNode, "risk", now),
        partial(SequencerNode, "only", nodes.timekeeper(now, Settings(), True, 60), 1),
    ]
    makers += [partial(nodes.matching, layout, *shard) for shard in layout.shards]
    makers += [partial(nodes.off_book, layout), nodes.market_data, nodes.supervision]
    schedule = SnapshotSchedule(lambda: seconds, lambda: 0, 10**6)
    runners = [Runner(make, MemoryBroker(kafka), SnapshotStore("", None, None), schedule) for make in makers]
    gateway = TopicLink("only", ZONE, broker := MemoryBroker(kafka), [], now, lambda: seconds, 5)
    kafka.append(REQUESTS, *pack_requests([Listing("ACME", "growth", 10 * ONE, at=now())]))
    for seconds in range(0, 86_400, STEP_SECONDS):  # noqa: B007
        for runner in runners:
            runner.turn()
        gateway.take(broker.poll(0))
        if gateway.trouble() is None:
            gateway.keep_time()
    assert now() - gateway.live.tracker.state.at < 30 * SECOND, "its time stood still"
    kept = [topic.name for topic in layout.topics() if topic.retention_ms == topic.retention_bytes == UNLIMITED]
    return sum(len(message.value) + KAFKA_BYTES for name in kept for message in kafka.topics[name])
