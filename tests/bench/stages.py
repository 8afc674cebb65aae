"""Where a command's time goes, and how many bytes it leaves in each topic."""

import gc
import time
from collections import Counter

from corro_gateway.script import Script
from corro_gateway.stage import Gateway
from corro_messages.stored import encode
from corro_messages.writing import EventWriter
from corro_replay.pipeline import Pipeline
from corro_replay.settings import Settings
from tests.bench import workload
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
