"""One seeded session of the demo market."""

import datetime as dt
from collections.abc import Iterator

from corro_gateway.script import Script
from corro_messages.commands import Command
from corro_replay.pipeline import Output, Pipeline
from corro_simulation.market import ALGORITHM, opening_commands, traders
from corro_simulation.runner import Fields, Runner, run_until, submit

START = dt.datetime(2024, 3, 4, 8, 0)
END = START.replace(hour=18)
BLOCK_AT = START.replace(hour=12, minute=15)
BLOCK = {"symbol": "ALBA", "kind": "block", "quantity": 20_000, "price": "12.4", "single_client": True}
OWN_ACCOUNT = {"capacity": "DEAL", "execution_decision": ALGORITHM}
SET_PIECES: tuple[Fields, ...] = (
    {"do": "report", "member": "EBRO", "id": "block", "side": "buy", "counterparty": "DUERO", **BLOCK},
    {"do": "confirm", "symbol": "ALBA", "member": "DUERO", "id": "block", "reporter": "EBRO", "report": "block"},
    {
        "do": "order",
        "symbol": "CIERZO",
        "member": "JUCAR",
        "id": "slip",
        "side": "buy",
        "quantity": 100,
        "price": "27.513",
        **OWN_ACCOUNT,
    },
    {
        "do": "order",
        "symbol": "ALBA",
        "member": "EBRO",
        "id": "slip",
        "side": "sell",
        "quantity": 100,
        "price": "1.24",
        **OWN_ACCOUNT,
    },
)


class _Venue:
    def __init__(self, pipeline: Pipeline) -> None:
        self.pipeline, self.script = pipeline, Script("demo", pipeline.scheduler.zone, 0)

    def submit(self, commands: list[Command]) -> Output:
        return self.pipeline.submit(commands)


def play(pipeline: Pipeline, seed: int) -> Iterator[Output]:
    venue, zone = _Venue(pipeline), pipeline.scheduler.zone
    runner = Runner(traders(), seed, zone, zone.instant(START))
    for start, commands, end in ((START, opening_commands(), BLOCK_AT), (BLOCK_AT, SET_PIECES, END)):
        yield (output := submit(venue, zone.instant(start), [*map(dict, commands)]))
        runner.tell(output)
        yield from run_until(runner, venue, zone.instant(end))
    pipeline.save()
