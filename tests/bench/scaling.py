"""How cost and memory grow, in one process."""

import gc
import json
import time
import tracemalloc
from datetime import date, timedelta
from functools import partial
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory

from corro_gateway.script import Script
from corro_matching.stage import Matching
from corro_messages import events
from corro_replay.pipeline import Pipeline
from corro_replay.settings import Settings
from tests.bench import release, workload
from tests.bench.figures import alternate, tell
from tests.bench.matching import BATCH, sequenced
from tests.bench.processes import seconds, write_flow
from tests.support import CORRO, line


def play(lines, pipeline=None, script=None):
    """CPU microseconds a line through all seven stages, and the last batch's events."""
    pipeline = pipeline or Pipeline(Settings(random_end=0).scheduler())
    script = script or Script("bench", pipeline.scheduler.zone, 0)
    start = time.process_time()
    for first in range(0, len(lines), BATCH):
        output = pipeline.submit(script.read(lines[first : first + BATCH]))
    assert script.fault is None
    return (time.process_time() - start) / len(lines) * 10**6, output.events


def spread_over(count, lines):
    """The same flow in each of so many instruments, which take turns."""
    listing, *flow = lines
    symbols = [b'"S%d"' % number for number in range(count)]
    return [each.replace(b'"BENCH"', symbol) for each in (listing, *flow) for symbol in symbols]


def compare_flows(what, small, large):
    with TemporaryDirectory() as name:
        files = [write_flow(Path(name, str(place)), lines) for place, lines in enumerate((small, large))]

        def run(file):
            return seconds(Path(name, "output"), CORRO, "run", file, "--json", "--seed", 1)

        def cost(file, lines):
            return (run(file) - run(write_flow(Path(name, "start"), lines[:1]))) / len(lines) * 10**6

        costs = alternate(small=partial(cost, files[0], small), large=partial(cost, files[1], large))
    tell(what, costs["large"], costs["small"], "µs a command", at_most=1.3)


def report():
    count = workload.COMMANDS // 2
    compare_flows("40,000 resting orders / 4,000", workload.lines(count), workload.lines(count, 40_000))
    few, many = (spread_over(each, workload.lines(count // each, 50)) for each in (300, 3000))
    compare_flows("3,000 instruments / 300", few, many)
    compare_flows("ten times the file / the file", workload.lines(count // 5), workload.lines(2 * count))


def auction(count, day=date(2024, 3, 4), crossing=True):
    """Orders on 400 prices, which overlap in half of them if it is `crossing`."""
    draw = Random(count)
    yield line(f"{day}T08:00", "list", symbol="A", segment="growth", reference_price="100", tick="0.01").encode()
    for id in range(count):
        buy = draw.random() < 0.5
        cents = 10_000 + (1 if buy else -1) * (draw.randrange(-200, 100) if crossing else draw.randrange(-200, 0))
        terms = {"side": "buy" if buy else "sell", "quantity": draw.randint(1, 1000), "price": f"{cents / 100:.2f}"}
        yield line(f"{day}T08:45", "order", symbol="A", member=f"M{id % 8}", id=str(id), **terms).encode()


def report_auction():
    def cost(lines):
        microseconds, last = play(lines)
        assert [event.outcome for event in last if type(event) is events.AuctionEnded] == ["allocated"]
        return microseconds

    small, large = ([*auction(count), line("09:01:00", "clock").encode()] for count in (10_000, 100_000))
    costs = alternate(small=partial(cost, small), large=partial(cost, large))
    tell("an order in an auction of 10,000 / release 1", *release.beside("auction"), "a CPU second", at_least=4)
    tell("an auction of 100,000 orders / of 10,000", costs["large"], costs["small"], "µs an order", at_most=1.3)


def held():
    gc.collect()
    return tracemalloc.get_traced_memory()[0]


def report_memory():
    lines, matching = list(auction(100_000, crossing=False)), Matching()
    sequenced(lines[:2])
    tracemalloc.start()
    before = held()
    matching.apply([record.command for record in sequenced(lines)])
    matching.apply([])
    each = (held() - before) / len(matching.instruments["A"].orders())
    tell("a resting order in matching / the aim", [each], [600], "bytes", at_most=1)

    listing, *flow = workload.lines(10_000)
    pipeline, day, sizes = Pipeline(Settings(random_end=0).scheduler()), date(2024, 3, 4), []
    script, before = Script("bench", pipeline.scheduler.zone, 0), held()
    play([listing], pipeline, script)
    while len(sizes) < 60:
        if pipeline.replay.matching.register.calendar.is_session(day):
            todays = [each.replace(b"2024-03-04", str(day).encode()) for each in flow]
            play([*todays, json.dumps({"at": f"{day}T21:00", "do": "clock"}).encode()], pipeline, script)
            sizes.append((held() - before) / 1024)
        day += timedelta(days=1)
    tracemalloc.stop()
    tell("all stages after 60 sessions / after 10", sizes[-1:], sizes[9:10], "KiB", at_most=1.05)
