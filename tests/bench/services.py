"""Commands a second through the services on Kafka, with a bounded number on their way, so that no lag can build."""

import json
import os
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager
from unittest.mock import patch

from corro.cluster.scripted import Run, scripted_venue
from corro_gateway.script import Script
from corro_log import topics
from corro_log.kafka_broker import KafkaBroker
from corro_messages.events import Trade
from corro_replay.settings import Settings
from tests.bench import relay, release, workload
from tests.bench.figures import alternate, tell
from tests.bench.matching import Corro, sequenced
from tests.cluster.support import INFRA, fresh_topics, settings_of, variables
from tests.support import ROOT

IN_A_RECORD = 100
ON_THEIR_WAY = 10_000
WARM_UP = 0.2


def start(stack, module, *arguments, **environment):
    """A peer's process, and the line with which it says that it is ready."""
    command = [sys.executable, "-m", module.__name__, *map(str, arguments)]
    process = subprocess.Popen(command, cwd=ROOT, env=os.environ | environment, stdout=subprocess.PIPE, text=True)

    def stop():
        failure = process.poll()
        process.kill()
        process.wait()
        assert failure is None, f"{module.__name__} ended before its time"

    stack.callback(stop)
    return process.stdout.readline()


@contextmanager
def relays():
    """Gives their settings, and what starts another of their processes."""
    with fresh_topics() as settings, ExitStack() as stack:

        def add(*hop):
            return start(stack, relay, *hop, **INFRA, CORRO_PREFIX=settings.prefix)

        for hop in relay.hops(settings):
            add(*hop)
        yield settings, add


def sustained(progress):
    """The rate after the warm-up, from (time, commands done)."""
    (start, first), (end, last) = next(each for each in progress if each[1] >= progress[-1][1] * WARM_UP), progress[-1]
    return (last - first) / (end - start)


def through_corro(lines, trades):
    scheduler, progress, made = Settings(random_end=0).scheduler(), [], 0
    script, environment = Script("bench", scheduler.zone, 0), variables()
    with (
        patch.dict(os.environ, environment),
        scripted_venue(settings_of(environment)) as (settings, services),
        KafkaBroker(settings.connection()) as broker,
    ):
        services.wait()
        run = Run(broker, services)
        for first in range(0, len(lines), IN_A_RECORD):
            run.send(scheduler.complete(script.read(lines[first : first + IN_A_RECORD])))
            for output in run.outputs(ON_THEIR_WAY // IN_A_RECORD if first + IN_A_RECORD < len(lines) else 0):
                made += sum(type(event) is Trade for event in output.stream)
                progress.append((time.perf_counter(), output.stream[-1].seq if output.stream else run.seq))
    assert made == trades
    return sustained(progress)


def through_relays(lines):
    with relays() as (settings, _):
        ends = relay.Ends(settings.connection(), topics.FEED, topics.REQUESTS)
        sent, progress = 0, [(0, 0)]
        while (done := progress[-1][1]) < len(lines):
            for line in lines[sent : done + ON_THEIR_WAY]:
                ends.send(json.loads(line))
                sent += 1
            progress.append((time.perf_counter(), done + len(ends.receive())))
        ends.consumer.close()
    return sustained(progress)


def report():
    lines = workload.lines(workload.COMMANDS // 2)
    trades = len(Corro().take([record.body for record in sequenced(lines)]).made)
    rates = alternate(corro=lambda: through_corro(lines, trades), relay=lambda: through_relays(lines))
    tell("the services on Kafka / a bare relay", rates["corro"], rates["relay"], "commands a second", at_least=2)
    tell("the services on Kafka / release 1", *release.beside("kafka"), "commands a second", at_least=2)
