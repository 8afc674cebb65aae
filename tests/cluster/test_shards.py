"""Several matching services, merged, give what a single one gives."""

import json
from functools import partial

import pytest

from corro.cluster import nodes
from corro.cluster.layout import Layout
from corro_log.inflow import event_inflow, update_inflow
from corro_log.topics import EVENTS, FEED, REQUESTS, SUPERVISION
from corro_log.wire import pack_requests
from tests.cluster.in_memory import commands_of, makers_of, pipeline, play, read, runner_of, settle
from tests.core.model.extras import extended
from tests.core.model.flows import SEEDS, flow
from tests.core.test_cases import CASES, NAMES
from tests.support import DAY, line

LAYOUTS = ["growth=3,scaleup,funds=2", "funds,growth=2", "growth=5"]


def check(text, matching, random_end, size):
    kafka, _ = play(text, matching, random_end, size)
    single = pipeline(random_end).submit(commands_of(text))
    assert read(kafka, EVENTS, event_inflow()) == single.stream
    assert read(kafka, FEED, update_inflow()) == single.updates
    assert read(kafka, SUPERVISION, event_inflow()) == single.findings


@pytest.mark.parametrize("seed", SEEDS)
def test_on_a_random_flow(seed):
    check(
        "\n".join(map(json.dumps, extended(seed))), LAYOUTS[seed % len(LAYOUTS)], flow(seed).random_end, 7 + 10 * seed
    )


def test_on_the_named_cases():
    for name in NAMES:
        check((CASES / f"{name}.jsonl").read_text(encoding="utf-8"), LAYOUTS[0], 0, 20)


def test_the_instruments_can_be_shared_out_anew():
    more = line("2024-03-05T08:00:00", "list", symbol="BOLT", segment="growth", reference_price="5")
    more += line("2024-03-05T18:00:00", "clock")
    kafka, runners = play(DAY)
    assert all(runner.drain(1) for runner in runners)
    scheduler = pipeline().scheduler
    scheduler.complete(commands_of(DAY))
    for record in pack_requests(scheduler.complete(commands_of(more))):
        kafka.append(REQUESTS, record)

    layout = Layout("growth=2")
    assert "snapshot" in runner_of(kafka, partial(nodes.off_book, layout)).recovered_from
    settle(kafka, [runner_of(kafka, maker) for maker in makers_of(layout)])
    assert read(kafka, EVENTS, event_inflow()) == pipeline().submit(commands_of(DAY + more)).stream
