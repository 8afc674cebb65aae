"""The generated readers and writers agree with msgspec, and no number wraps in them."""

import re
from collections import Counter
from random import Random

import pytest

from corro import Venue, events
from corro_gateway.fix.store import read_order_state
from corro_messages import stored
from corro_messages.commands import Cancel, Order, Report
from corro_messages.events import Modified, Trade
from corro_messages.feed import OrderState
from corro_messages.units import MAX_PRICE, MAX_QUANTITY
from corro_messages.values import Values
from tests.core import codecs
from tests.core.model.flows import SEEDS

EDGES = [sign * 2**bits + step for bits in (31, 53, 61, 62, 63, 64, 70) for step in (-1, 0, 1) for sign in (1, -1)]
EDGES += [10**digits + step for digits in range(22) for step in (-1, 0)] + [4 * 10**18 - 1, 4 * 10**18]
TEXTS = ["", "a" * 7, "a" * 14, "a" * 15, "a" * 129, "ñ", "😀", 'q"q', "b\\b", "\n\t\0", "\x7f", "\u2028", " a "]
WORDS = r"""null true false nul 01 -0 - 1. .5 1.0 1e2 1E-2 +1 "1e2" "-1" "01" "1." "0.0000001" "1.1234560" [] {} NaN
"\u0041" "\ud83d\ude00" "\ud83d" "\/" "\x" "buy" "bu" "buyer" "2024-02-30" "2024-03-04" """
VALUES = [
    *[str(number) for number in EDGES],
    *[stored.encode(text).decode() for text in TEXTS],
    *WORDS.split(),
    *[f'"2024-{day}T{time}"' for day in ("03-04", "10-27") for time in ("02:30:00", "10:00:60", "10:00:01.", "10:00")],
    *[f'"2024-03-04T10:00:03{end}"' for end in ("Z", "z", "+02:00", "+0100", "-01:00", ".1234567891", ",5", "+01:00x")],
]
FIELD = re.compile(rb'"\w+": ?("[^"]*"|[\w.-]+)')


def mutated(data, random):
    field = random.choice(list(FIELD.finditer(data)))
    place, value = random.randrange(len(data)), random.choice(VALUES).encode()
    return random.choice(
        [
            *[data[: field.start(1)] + value + data[field.end() :]] * 6,
            data[: field.end()] + b"," + field[0] + data[field.end() :],
            data[: field.start()] + data[field.end() + 1 :],
            data[:place],
            data[:place] + data[place + 1 :],
            data[:place] + bytes([random.randrange(256)]) + data[place + 1 :],
            data[:place] + random.choice([b" ", b"\t", b",", b"0", b"\\", b'"']) + data[place:],
            data + random.choice([b"\n", b"\r\n", b" ", b"\0", b"}", data]),
        ]
    )


def test_the_generated_readers_take_all_that_is_usual():
    assert [data for data in codecs.samples()[1:] if not any(codecs.check(data))] == []


def test_a_call_is_read_without_a_line_unless_it_has_a_date_an_origin_a_null_or_an_accent():
    assert [codecs.check_call(data) for data in codecs.samples()[1:12]] == [bool(int(each)) for each in "11001001111"]


@pytest.mark.parametrize("seed", SEEDS)
def test_they_read_what_msgspec_reads_or_leave_it_to_msgspec(seed):
    random, taken = Random(seed), Counter()
    for _ in range(3000):
        taken[any(codecs.check(mutated(random.choice(codecs.samples()), random)))] += 1
    assert min(taken[True], taken[False]) > 300


def test_the_writers_give_msgspecs_bytes_for_any_number_and_any_text():
    at = codecs.ZONE.read("2024-10-27T02:59:59+02:00")
    for place, number in enumerate(EDGES):
        text, later = TEXTS[place % len(TEXTS)], at + place * 10 ** (place % 11)
        codecs.check_writing(Modified(number, later, text, text, text, number, number, number, number, False))
        sides = (text, text, number, text, None, number)
        codecs.check_writing(Trade(number, later, None, text, "nav", number, number, *sides, "buy", number, True))
        codecs.check_writing(Cancel(text, text, text, seq=number, at=number))


def test_a_time_in_the_hour_that_comes_twice_keeps_its_offset():
    values, start = Values(codecs.ZONE.moment), codecs.ZONE.read("2024-10-27T01:59:00+02:00")
    for at in range(start, start + 3 * 3600 * 10**9, 7_654_321_987):
        assert values.moment(at).isoformat() == codecs.ZONE.moment(at).isoformat()


def test_no_total_wraps():
    venue, price = Venue("2024-03-04T08:00", random_end=0), MAX_PRICE // 2
    venue.send("list", symbol="A", segment="growth", reference_price=price)
    for time in ("08:45", "10:00"):
        for id in range(20):
            terms = {"member": f"M{id % 2}", "side": ("buy", "sell")[id % 2], "quantity": MAX_QUANTITY, "price": price}
            venue.send("order", at=f"2024-03-04T{time}", symbol="A", id=f"{time} {id}", **terms)
    [day] = [event for event in venue.advance("2024-03-04T18:00") if isinstance(event, events.Day)]
    assert (day.volume, day.turnover) == (20 * MAX_QUANTITY, 20 * MAX_QUANTITY * price)


@pytest.mark.parametrize(
    "entry", [Order("ACME", "A", "é", "buy", 7, seq=3), Report("ACME", "block", "A", "1", "sell", "B", 7, seq=3)]
)
@pytest.mark.parametrize("totals", [(), (0, "1", 5, 2, 2**70, 1, 2**65, True)])
def test_a_fix_sessions_order_is_stored_whole(entry, totals):
    state = OrderState(entry, 'q"é', 7, *totals)
    codecs.check_writing(state)
    assert read_order_state(stored.write(state)) == state
