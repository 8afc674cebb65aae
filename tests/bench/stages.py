"""Where a command's time goes, and how many bytes it leaves in each topic and in a live gateway's history."""

import gc
import time
from collections import Counter
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory

from corro_gateway.live_state import LiveState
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


def report_history():
    """Apart from the stages, whose data it would push out of the processor's cache."""
    lines, pipeline, seconds = workload.lines(), Pipeline(Settings(random_end=0).scheduler()), 0
    script = Script("bench", pipeline.scheduler.zone, 0)
    with TemporaryDirectory() as name, closing(LiveState(Path(name), pipeline.scheduler.zone)) as live:
        for first in range(0, len(lines), BATCH):
            output = pipeline.submit(script.read(lines[first : first + BATCH]))
            start = time.perf_counter()
            live.take_feed(output.updates, pipeline.sequencer.seq)
            live.take_events(output.stream, pipeline.sequencer.seq)
            seconds += time.perf_counter() - start
        size = live.index.path.stat().st_size
    print(f"a live gateway's history: {seconds / len(lines) * 10**6:.0f} µs and {size // len(lines)} bytes a command")
