"""A short form of the benchmark's `alerts`, on seeds of its own."""

from collections import Counter

from tests.surveillance.abuse import ALERTS, measure


def test_each_kind_of_abuse_is_found_among_honest_trading():
    counts = sum(map(measure, range(500, 510)), Counter())
    for kind in ALERTS:
        assert counts[kind, "found"] >= 0.75 * counts[kind, "planted"] > 0, kind
    assert counts["false"] < 0.03 * counts["member-days"]
