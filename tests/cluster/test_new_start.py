"""`requests` and `checked` come back shorter than the log remembers them."""

from functools import partial

from corro_log.topics import CHECKED, LOG, REQUESTS
from corro_log.wire import pack_requests
from corro_risk.node import RiskNode
from corro_sequencer.node import SequencerNode
from tests.cluster.in_memory import commands_of, play, runner_of, settle
from tests.support import DAY


def test_a_sequencer_that_starts_after_risk_finds_where_it_goes_on_from():
    kafka, _ = play(DAY, size=1)
    kafka.topics[REQUESTS].clear()
    kafka.topics[CHECKED].clear()
    make_risk, make_sequencer = partial(RiskNode, "risk", None), partial(SequencerNode, "another", None, 0)
    settle(kafka, [risk := runner_of(kafka, make_risk)])
    settle(kafka, runners := [risk, runner_of(kafka, make_sequencer)])
    (record,) = pack_requests(commands_of('{"at":"2024-03-04T23:00","do":"show","symbol":"LAST"}'))
    kafka.append(REQUESTS, record)
    settle(kafka, runners)
    assert b"LAST" in kafka.topics[LOG][-1].value
