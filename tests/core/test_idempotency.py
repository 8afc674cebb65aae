"""The sequencer remembers each request for 24 hours, in little room and with no long step."""

import time
import tracemalloc

import msgspec

from corro_messages.commands import Cancel, Clock, Origin
from corro_messages.units import DAY, MINUTE, SECOND
from corro_sequencer.idempotency import BLOCK_REQUESTS, IdempotencyCache, fingerprint
from corro_sequencer.stage import Sequencer

START = 1_709_542_800 * SECOND


def is_new(sequencer, request, at):
    records = sequencer.apply([Cancel("A", "M", "1", at=at, origin=Origin("M", request=request))])
    return bool(records)


def filled(first, count, cache):
    for number in range(first, first + count):
        cache.add(fingerprint(str(number)), number + 1, START + number * 1000)
    return cache


def test_a_request_is_known_for_a_day_also_after_a_snapshot_and_then_forgotten():
    sequencer, restored = Sequencer(), Sequencer()
    assert all(is_new(sequencer, str(number), START + number * SECOND) for number in range(2 * BLOCK_REQUESTS))
    restored.restore(sequencer.snapshot())
    assert restored.snapshot() == sequencer.snapshot()
    for each in (sequencer, restored):
        assert not any(is_new(each, str(number), START + DAY - 1) for number in range(2 * BLOCK_REQUESTS))
        assert is_new(each, "0", START + DAY + 11 * MINUTE)
        assert not is_new(each, "0", START + DAY + 12 * MINUTE)
        each.apply([Clock(at=START + 3 * DAY) for _ in range(20)])
        assert (each.requests.blocks, any(each.requests.buckets)) == ({}, False)


def test_the_requests_in_a_snapshot_of_release_1_are_kept():
    sequencer = Sequencer()
    sequencer.restore(msgspec.json.encode({"seq": 5, "at": START, "link": bytes(32), "requests": {"old": START}}))
    assert [is_new(sequencer, request, START + MINUTE) for request in ("old", "new")] == [False, True]


def test_a_request_costs_under_40_bytes():
    """Past the buckets' own 5 MB."""
    tracemalloc.start()
    try:
        cache = filled(0, 300_000, IdempotencyCache())
        before = tracemalloc.get_traced_memory()[0]
        filled(300_000, 200_000, cache)
        assert (tracemalloc.get_traced_memory()[0] - before) / 200_000 < 40
    finally:
        tracemalloc.stop()


def test_an_hour_at_200_a_second_is_no_pause():
    sequencer = Sequencer()
    filled(0, 720_000, sequencer.requests)
    took = []
    for _ in range(5):
        start = time.process_time()
        body = sequencer.snapshot()
        took.append(time.process_time() - start)
    assert min(took) < 0.02
    assert len(body) < 10 << 20
