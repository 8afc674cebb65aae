"""When a gateway sends what it has queued."""

import pytest

from corro_gateway.topic_link import TopicLink
from corro_messages.clock import Zone
from corro_messages.commands import Clock, Origin
from corro_messages.events import Received
from tests.faults.memory import MemoryBroker, MemoryKafka


@pytest.fixture
def commands():
    return [Clock(seq=number + 1, origin=Origin("A", request=f"r{number}")) for number in range(103)]


@pytest.fixture
def link(commands):
    """It has just sent the first command."""
    link = TopicLink("G", Zone("Europe/Madrid"), MemoryBroker(MemoryKafka()), [], lambda: 10**18, lambda: 0, 4)
    link.send(commands[:1])
    assert link.is_worth_sending()
    link.flush()
    return link


def answer(link, command):
    link.live.take_events([Received(command.seq, command.at, None, command)], command.seq)


def test_right_behind_an_unanswered_record_a_small_one_waits_only_for_its_answer(link, commands):
    link.send(commands[1:2])
    link.seconds = lambda: 0.005
    assert not link.is_worth_sending()
    answer(link, commands[0])
    assert link.is_worth_sending()


def test_a_large_record_goes_right_behind_another(link, commands):
    link.send(commands[1:101])
    assert link.is_worth_sending()


def test_behind_two_unanswered_records_a_small_one_waits_for_an_answer_and_a_large_one_does_not(link, commands):
    link.send(commands[1:2])
    link.seconds = lambda: 0.006
    assert link.is_worth_sending()
    link.flush()
    link.seconds = lambda: 1
    link.send(commands[2:101])
    assert not link.is_worth_sending()
    link.send(commands[101:102])
    assert link.is_worth_sending()
    link.queue = commands[102:]
    answer(link, commands[0])
    assert link.is_worth_sending()
