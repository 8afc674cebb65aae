"""CORRO_SIMULATIONS=100000 is the long form."""

import logging
import os
import subprocess
import sys
from collections import Counter

import pytest

from corro_log.readers import Inflow
from corro_risk import node as risk_node
from corro_sequencer.idempotency import IdempotencyCache
from corro_sequencer.node import SequencerNode
from tests.faults.memory import MemoryBroker
from tests.faults.simulator import simulate
from tests.support import ROOT

SEEDS = int(os.environ.get("CORRO_SIMULATIONS", "2000"))
AT_A_TIME = 250
REACHED = """kill|kill in a send|freeze|stop|duplicate|redis|clock|set aside|deposed with unlogged work
recovery from Redis|recovery from Kafka|Trade|AuctionEnded|deadline|key_revoked|max_daily_value|max_quantity"""


@pytest.fixture(autouse=True)
def quiet():
    logging.disable()
    yield
    logging.disable(logging.NOTSET)


@pytest.mark.parametrize("first", range(0, SEEDS, AT_A_TIME))
def test_nothing_is_lost_doubled_or_decided_differently(first):
    seen = sum((simulate(seed).seen for seed in range(first, first + AT_A_TIME)), Counter())
    assert [name for name in REACHED.replace("\n", "|").split("|") if not seen[name]] == []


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


@pytest.mark.parametrize(
    ("owner", "method", "spoil", "complaint"),
    [
        (SequencerNode, "_timed", forgets_requests, "doubled"),
        (SequencerNode, "_take_claim", never_deposed, "stopped before|did not recover"),
        (risk_node, "SWAYS_VERDICTS", lambda _: frozenset(), "risk has drifted"),
        (Inflow, "take", forgets_its_place, "follows a gap"),
        (MemoryBroker, "stored", lambda _: lambda *_: (10**9, 0), "follows a gap"),
    ],
    ids=["repeats pass", "a deposed leader goes on", "risk runs ahead", "parts are lost", "snapshots run ahead"],
)
def test_the_simulator_finds_a_planted_fault(monkeypatch, owner, method, spoil, complaint):
    monkeypatch.setattr(owner, method, spoil(getattr(owner, method)))
    with pytest.raises(Exception, match=complaint):
        list(map(simulate, range(2000)))
