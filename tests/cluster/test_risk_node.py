"""What risk passes on of a request's text."""

from functools import partial

import pytest

from corro_log.topics import CHECKED, REQUESTS
from corro_log.wire import Checked, Reader
from corro_messages.stored import read_commands
from corro_risk.node import RiskNode
from tests.cluster.in_memory import runner_of
from tests.faults.memory import MemoryKafka

ORDER = b'{"do":"order","symbol":"ACME","member":"A","id":"1","side":"buy","quantity":1,"price":1000000,%b:7}'


@pytest.mark.parametrize("name", [b'"allowance"', b'"valued_at"', b'"daily_value"', rb'"\u0061llowance"'])
def test_a_sender_cannot_set_what_only_risk_may(name):
    kafka = MemoryKafka()
    kafka.append(REQUESTS, b'{"format":1,"commands":[%b]}' % (ORDER % name))
    risk = runner_of(kafka, partial(RiskNode, "risk", None))
    for _ in range(3):
        risk.turn()
    (order,) = read_commands(Reader(Checked).record(kafka.topics[CHECKED][0].value).commands)
    assert (order.id, order.allowance, order.valued_at, order.daily_value) == ("1", None, None, None)
