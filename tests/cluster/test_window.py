"""When a gateway sends what it has queued."""

import math

import pytest

from corro_api.tracker import Outcome
from corro_gateway.window import Sent, Window
from corro_messages.commands import Clock, Origin


def window_with(*records):
    """Each record is its request, its seconds and its count of commands."""
    window = Window(5)
    for request, seconds, commands in records:
        window.add(Sent(request, 0, 0, seconds, commands))
    return window


def answer(window, request, queued, seconds):
    origin = Origin("A", request=request)
    window.settle([Outcome(Clock(origin=origin), origin, None, False)], queued, seconds)


def test_a_lone_command_goes_at_once_and_so_does_the_one_that_follows_its_answer():
    assert window_with().delay(1, 0) == 0
    answer(window := window_with(("a", 0, 1)), "a", 0, 0.003)
    assert window.delay(1, 0.003) == 0


@pytest.mark.parametrize(("commands", "spacing"), [(1, 0.006025), (200, 0.011)])
def test_a_small_record_keeps_its_distance_from_an_unanswered_one(commands, spacing):
    window = window_with(("a", 1, commands))
    assert window.delay(1, 1.005) == pytest.approx(spacing - 0.005)
    assert window.delay(1, 1.001 + spacing) == 0
    assert not window.is_gathering(1, 1.005)


def test_behind_two_unanswered_records_a_small_one_waits_for_an_answer_and_a_large_one_does_not():
    window = window_with(("a", 0, 1), ("b", 0.01, 1))
    assert (window.delay(249, 1), window.delay(250, 1)) == (math.inf, 0)
    answer(window, "a", 249, 1)
    assert window.delay(249, 1) == 0


def test_after_many_answers_it_waits_a_moment_for_as_many_commands():
    answer(window := window_with(("a", 0, 100)), "a", 20, 1)
    assert window.delay(119, 1.001) == pytest.approx(0.0015)
    assert window.is_gathering(119, 1.001)
    assert window.delay(120, 1.001) == window.delay(20, 1.003) == 0
    assert not window.is_gathering(0, 1.003)


def test_an_answer_settles_the_records_before_its_own():
    window = window_with(("a", 0, 20_000), ("b", 1, 1), ("c", 2, 1))
    assert window.is_behind(2)
    answer(window, "other", 0, 2)
    assert window.is_behind(2)
    answer(window, "b", 0, 2)
    assert (window.is_behind(7), window.is_behind(7.1)) == (False, True)
