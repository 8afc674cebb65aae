"""Risk's backlog gives each request once, in order, with its place."""

import random

import pytest
from msgspec import Raw

from corro_log.wire import PLACES
from corro_risk.backlog import Backlog


def drained(backlog):
    found = []
    while backlog.count:
        found.append((backlog.place(), backlog.text()))
        backlog.pop()
    return found


def test_a_records_last_request_takes_its_end_and_empty_records_become_one():
    backlog = Backlog()
    for offset, lines in enumerate([[], [], [b"a", b"b", b"c"], [], [], [], [b"d"]], 1):
        backlog.add(offset * PLACES, [*map(Raw, lines)])
    assert backlog.count == 6
    places = [2 * PLACES, 2 * PLACES + 1, 2 * PLACES + 2, 3 * PLACES, 6 * PLACES, 7 * PLACES]
    assert drained(backlog) == list(zip(places, [b"", b"a", b"b", b"c", b"", b"d"], strict=True))


@pytest.mark.parametrize("seed", range(20))
def test_it_agrees_with_a_list_when_records_come_between_its_turns(seed):
    draw, backlog, expected = random.Random(seed), Backlog(), []
    for end in range(PLACES, 200 * PLACES, PLACES):
        lines = [b"%d" % draw.randrange(1000) for _ in range(draw.choice([0, 0, 1, 3]))]
        backlog.add(end, [*map(Raw, lines)])
        if not lines and expected and not expected[-1][1]:
            expected.pop()
        expected += [(end - PLACES + count, line) for count, line in enumerate(lines[:-1], 1)]
        expected.append((end, lines[-1] if lines else b""))
        for _ in range(min(draw.randrange(4), len(expected))):
            assert (backlog.count, backlog.place(), backlog.text()) == (len(expected), *expected.pop(0))
            backlog.pop()
    assert drained(backlog) == expected
