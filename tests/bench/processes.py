"""Whole processes, by the clock on the wall."""

import json
import subprocess
import sys
import time
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from tests.bench import release, workload
from tests.bench.figures import alternate, tell
from tests.support import CORRO, DAY, order

LIGHT = Path(__file__).with_name("light_script.py")


def seconds(output, *command):
    with open(output, "wb") as file:
        start = time.perf_counter()
        subprocess.run(list(map(str, command)), stdout=file, check=True, env={})
        return time.perf_counter() - start


def trades_in(path):
    with path.open() as file:
        trades = [json.loads(line) for line in file if '"trade",' in line]
    return [(each["buy_id"], each["sell_id"], float(each["price"]), each["quantity"]) for each in trades]


def write_flow(path, lines):
    path.write_bytes(b"\n".join(lines) + b"\n")
    return path


def report():
    with TemporaryDirectory() as name:
        folder, old = Path(name), release.corro()
        flow = write_flow(folder / "flow.jsonl", workload.lines())
        seconds(folder / "stored", CORRO, "run", flow, "--seed", 1, "--data", folder / "data")
        seconds(folder / "stored", old, "run", flow, "--seed", 1, "--data", folder / "old-data")
        took = alternate(
            run=partial(seconds, folder / "ours", CORRO, "run", flow, "--json", "--seed", 1),
            old_run=partial(seconds, folder / "old", old, "run", flow, "--json", "--seed", 1),
            script=partial(seconds, folder / "theirs", sys.executable, LIGHT, flow),
            verify=partial(seconds, folder / "verified", CORRO, "audit", "verify", folder / "data"),
            old_verify=partial(seconds, folder / "verified", old, "audit", "verify", folder / "old-data"),
        )
        assert trades_in(folder / "ours") == trades_in(folder / "old") == trades_in(folder / "theirs") != []
    rates = {name: [workload.COMMANDS / each for each in times] for name, times in took.items()}
    tell("corro run --json / release 1", rates["run"], rates["old_run"], "a second", at_least=2.25)
    tell("corro audit verify / release 1", rates["verify"], rates["old_verify"], "a second", at_least=2.25)
    tell("corro run --json / json and lightmatchingengine", rates["run"], rates["script"], "a second", at_least=1)


def report_send():
    tell("Venue.send / release 1", *release.beside("send"), "a CPU second", at_least=3)


def report_start():
    with TemporaryDirectory() as name:
        file, output = Path(name, "day.jsonl"), Path(name, "output")
        file.write_text(DAY + "".join(order("18:00:00", "A", id, "buy", 1, "10") for id in "xyz"))
        took = alternate(
            15,
            json=partial(seconds, output, CORRO, "run", file, "--json"),
            summary=partial(seconds, output, CORRO, "run", file),
            peer=partial(seconds, output, sys.executable, "-c", "import pydantic, msgspec"),
        )
    tell("ten lines, --json / import pydantic, msgspec", took["json"], took["peer"], "s", at_most=3)
    tell("ten lines, as tables / the same import", took["summary"], took["peer"], "s", at_most=3)
