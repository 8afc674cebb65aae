"""When a gateway sends what it has queued."""

from corro_gateway.topic_link import TopicLink
from corro_messages.clock import Zone
from corro_messages.commands import Clock, Origin
from corro_messages.events import Received
from tests.faults.memory import MemoryBroker, MemoryKafka


def test_behind_two_unanswered_records_a_small_one_waits_for_an_answer_and_a_large_one_does_not():
    link = TopicLink("G", Zone("Europe/Madrid"), MemoryBroker(MemoryKafka()), [], lambda: 10**18, lambda: 0, 4)
    commands = [Clock(seq=number + 1, origin=Origin("A", request=f"r{number}")) for number in range(103)]
    for command in commands[:2]:
        link.send([command])
        assert link.is_worth_sending()
        link.flush()
    link.send(commands[2:101])
    assert not link.is_worth_sending()
    link.send(commands[101:102])
    assert link.is_worth_sending()
    link.queue = commands[102:]
    link.live.take_events([Received(1, commands[0].at, None, commands[0])], 1)
    assert link.is_worth_sending()
