"""CORRO_SIMULATIONS=100000 is the long form."""

import logging
import os
import subprocess
import sys
from collections import Counter
from functools import partial

import pytest

from corro.cluster import nodes
from corro.cluster.layout import Layout
from corro_gateway.fix.kafka_store import KafkaStore
from corro_log.inflow import Inflow, update_inflow
from corro_log.topics import EVENTS, FEED
from corro_risk import node as risk_node
from corro_runner import follower, runner
from corro_sequencer.clock_check import ClockCheck
from corro_sequencer.idempotency import IdempotencyCache
from corro_sequencer.node import SequencerNode
from tests.bench import workload
from tests.cluster.in_memory import play, read, runner_of, settle
from tests.faults.memory import MemoryKafka
from tests.faults.simulator import simulate
from tests.support import ROOT

SEEDS = int(os.environ.get("CORRO_SIMULATIONS", "500"))
AT_A_TIME = 250
REACHED = """kill|kill in a send|freeze|stop|duplicate|redis|clock|set aside|deposed with unlogged work
recovery from Redis|recovery from Kafka|Trade|AuctionEnded|deadline|key_revoked|max_daily_value|max_quantity
clock ahead|cut|trimmed|made anew|HaltMarket|busy|replay|FIX session moved"""


@pytest.fixture(autouse=True)
def quiet():
    logging.disable()
    yield
    logging.disable(logging.NOTSET)


@pytest.mark.parametrize("first", range(0, SEEDS, AT_A_TIME))
def test_nothing_is_lost_doubled_or_decided_differently(first):
    seen = sum((simulate(seed).seen for seed in range(first, first + AT_A_TIME)), Counter())
    assert [name for name in REACHED.replace("\n", "|").split("|") if not seen[name]] == []


@pytest.mark.parametrize("seed", [2192, 5529])
def test_verdicts_from_before_a_cut_of_the_requests_do_not_mix_with_later_ones(seed, monkeypatch):
    simulate(seed)
    monkeypatch.setattr(SequencerNode, "_follows_on", lambda *_: True)
    with pytest.raises(AssertionError, match="risk has drifted"):
        simulate(seed)


def _feed_after_a_rewrite():
    """Whether market-data comes to the end, when its snapshot's last record is there again, behind later commands."""
    kafka, _ = play("\n".join(line.decode() for line in workload.scenario(20, 5)))
    (book,) = Layout("growth").books()
    books = [each.value for each in kafka.topics[book]]

    def events_of(*turns):
        own = MemoryKafka()
        off_book = runner_of(own, partial(nodes.off_book, Layout("growth")))
        for values in turns:
            for value in values:
                own.append(book, value)
            off_book.turn()
        return [each.value for each in own.topics[EVENTS]]

    own = MemoryKafka()
    for value in events_of(books[:1], books[1:2]):
        own.append(EVENTS, value)
    first = runner_of(own, nodes.market_data)
    first.turn()
    assert first.drain(1)
    own.topics[EVENTS].clear()
    for value in (*events_of(books), events_of(books[:1], books[1:2])[1]):
        own.append(EVENTS, value)
    settle(own, [runner_of(own, nodes.market_data)])
    return read(own, FEED, update_inflow()) == read(kafka, FEED, update_inflow())


def test_a_snapshot_does_not_fit_a_topic_that_was_written_again_and_repeats_its_last_record(monkeypatch):
    assert _feed_after_a_rewrite()
    monkeypatch.setattr(follower.Follower, "identity", property(lambda _: "", lambda *_: None), raising=False)
    assert not _feed_after_a_rewrite()


def test_some_seed_has_history_answer_a_resend():
    assert any(simulate(seed).seen["answer from history"] for seed in range(500))


def test_a_seed_reproduces_its_run_in_another_process():
    command = [sys.executable, "-m", "tests.faults.simulator", "7"]
    story = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=True).stdout
    assert story.split()[-1] == simulate(7).digest() != simulate(8).digest()


def forgets_requests(timed):
    return lambda node, *rest: setattr(node.sequencer, "requests", IdempotencyCache()) or timed(node, *rest)


def never_deposed(take_claim):
    return lambda node: None if node.role == "leader" else take_claim(node)


def forgets_its_place(take):
    return lambda inflow, message: take(inflow, message) or inflow._held.clear()


def believes_any_snapshot(run_in):
    return lambda broker, topic, wanted: (run := run_in(broker, topic))._replace(upto=max(run.upto, wanted))


@pytest.mark.parametrize(
    ("owner", "method", "spoil", "complaint"),
    [
        (SequencerNode, "_timed", forgets_requests, "doubled|false"),
        (SequencerNode, "_take_claim", never_deposed, "stopped before|did not recover"),
        (risk_node, "SWAYS_VERDICTS", lambda _: frozenset(), "risk has drifted"),
        (Inflow, "take", forgets_its_place, "did not recover|differ"),
        (nodes, "outage_halt", lambda _: lambda *_, **__: None, "no halt"),
        (runner, "holds", lambda _: lambda *_: True, "did not recover|differ"),
        (follower, "run_in", believes_any_snapshot, "did not recover|differ"),
        (ClockCheck, "trusts", lambda _: lambda *_: True, "ahead of the true time|did not recover"),
        (KafkaStore, "apply", lambda apply: lambda *given: [True for _ in apply(*given)], "FIX message was lost"),
    ],
    ids=[
        "repeats pass",
        "a deposed leader goes on",
        "risk runs ahead",
        "parts are lost",
        "no outage halt",
        "a snapshot need not fit what it read",
        "a snapshot need not fit what it wrote",
        "any clock leads",
        "a moved FIX session goes on",
    ],
)
def test_the_simulator_finds_a_planted_fault(monkeypatch, owner, method, spoil, complaint):
    monkeypatch.setattr(owner, method, spoil(getattr(owner, method)))
    with pytest.raises(Exception, match=complaint):
        list(map(simulate, range(200)))
