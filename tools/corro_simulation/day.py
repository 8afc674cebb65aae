"""One seeded session of the demo market."""

import datetime as dt
from collections.abc import Iterable, Iterator

import msgspec

from corro_gateway.script import Script
from corro_messages.events import Phase
from corro_replay.pipeline import Output, Pipeline
from corro_simulation.market import STEP_SECONDS, Agents, Fields, opening_commands

START = dt.datetime(2024, 3, 4, 8, 0)
HOURS = 10
BLOCK_AT = START.replace(hour=12, minute=15)
BLOCK = {"symbol": "ALBA", "kind": "block", "quantity": 20_000, "price": "12.4", "single_client": True}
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
    },
    {"do": "order", "symbol": "ALBA", "member": "EBRO", "id": "slip", "side": "sell", "quantity": 100, "price": "1.24"},
)


def play(pipeline: Pipeline, seed: int) -> Iterator[Output]:
    script, agents = Script("demo", pipeline.scheduler.zone, 0), Agents(seed)
    phases: dict[str, str] = {}

    def send(at: dt.datetime, commands: Iterable[Fields]) -> Output:
        output = pipeline.submit([script.read_line(msgspec.json.encode({"at": at, **each})) for each in commands])
        phases.update({event.symbol or "": event.phase for event in output.events if type(event) is Phase})
        return output

    yield send(START, opening_commands())
    for second in range(0, HOURS * 3600, STEP_SECONDS):
        at = START + dt.timedelta(seconds=second)
        yield send(at, [{"do": "clock"}])
        yield send(at, [*agents.step(phases), *(SET_PIECES if at == BLOCK_AT else ())])
    pipeline.save()
