import pytest

from corro import Venue
from corro.live.outage import outage_halt
from corro_messages.units import MINUTE


@pytest.mark.parametrize(
    ("last", "now", "in_session", "halts"),
    [
        ("04T10:00:00", "04T10:01:00", True, False),
        ("04T10:00:00", "04T10:01:01", True, True),
        ("04T10:00:00", "04T10:01:01", None, True),
        ("04T17:34:50", "05T08:00:00", True, True),
        ("04T17:35:40", "05T08:30:59", False, False),
        ("04T17:35:40", "05T08:31:01", False, True),
        ("04T07:00:00", "04T19:00:00", False, True),
        ("08T20:00:00", "11T08:00:00", None, False),
        ("28T20:00:00", "29T12:00:00", None, False),  # Good Friday
    ],
)
def test_only_silence_in_a_session_is_an_outage(last, now, in_session, halts):
    venue = Venue("2024-03-04T00:00")
    venue.send("list", symbol="ACME", segment="growth", reference_price=10)
    last, now = (venue._zone.read(f"2024-03-{time}") for time in (last, now))
    halt = outage_halt(venue._pipeline.replay.matching.register, last, now, MINUTE, in_session)
    assert (halt and halt.at) == (last if halts else None)
