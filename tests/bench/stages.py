"""Where a command's time goes, and how many bytes it leaves in each topic."""

import gc
import time
from collections import Counter
from statistics import median

from corro_gateway.live_state import LiveState
from corro_gateway.script import Script
from corro_gateway.stage import Gateway
from corro_messages.commands import Origin
from corro_messages.stored import encode, read_events, read_slices, write_list
from corro_messages.writing import EventWriter
from corro_replay.pipeline import Pipeline
from corro_replay.settings import Settings
from tests.bench import workload
from tests.bench.figures import ROUNDS
from tests.bench.matching import BATCH


def report():
    lines, seconds, sizes = workload.lines(), Counter(), Counter()
    pipeline = Pipeline(Settings(random_end=0).scheduler())
    scheduler, stages, gateway = pipeline.scheduler, pipeline.replay, Gateway()
    script, writer = Script("bench", scheduler.zone, 0), EventWriter(scheduler.zone, typed=False)

    def timed(name, apply, batch):
        start = time.process_time()
        output = apply(batch)
        seconds[name] += time.process_time() - start
        return output

    gc.disable()
    for first in range(0, len(lines), BATCH):
        commands = scheduler.complete(timed("reading", script.read, lines[first : first + BATCH]))
        timed("sequencer", pipeline.sequencer.apply, timed("risk", pipeline.risk.apply, commands))
        events = timed("off-book", stages.off_book.apply, timed("matching", stages.matching.apply, commands))
        updates = timed("market-data", stages.market_data.apply, events)
        timed("supervision", stages.supervision.apply, events)
        timed("gateway", gateway.apply, events)
        timed("writing", writer.lines, events)
        sizes.update(log=len(encode(commands)), events=len(encode(events)), feed=len(encode(updates)))
    gc.enable()
    print("µs a command:", ", ".join(f"{name} {took / len(lines) * 10**6:.1f}" for name, took in seconds.items()))
    print("bytes a command:", ", ".join(f"{name} {size // len(lines)}" for name, size in sizes.items()))


def report_other_gateway():
    """What a gateway does for a command that it did not take: reads its events and updates, and follows them."""
    lines, pipeline = workload.lines(workload.COMMANDS // 4), Pipeline(Settings(random_end=0).scheduler())
    script, records = Script("bench", pipeline.scheduler.zone, 0), []
    for first in range(0, len(lines), BATCH):
        commands = script.read(lines[first : first + BATCH])
        for place, command in enumerate(commands, first):
            command.origin = Origin(getattr(command, "member", "WATCH"), "", f"{place:032x}", f"{place:016x}")
        output = pipeline.submit(commands)
        records.append((write_list(output.updates), write_list(output.stream), pipeline.sequencer.seq))

    def follow():
        live, start = LiveState(pipeline.scheduler.zone), time.process_time()
        for updates, events, upto in records:
            live.take_feed(next(read_slices(updates, "update", 0)).messages, upto)
            live.take_events(read_events(events), upto)
        assert live.stage.numbers
        return (time.process_time() - start) / len(lines) * 10**6

    gc.disable()
    took = median(follow() for _ in range(ROUNDS))
    gc.enable()
    print(f"a gateway's cost for another's command: {took:.1f} µs  ≤ 8 µs: {'met' if took <= 8 else 'SHORT'}")
