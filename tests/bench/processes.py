"""Whole processes, by the clock on the wall."""

import json
import subprocess
import sys
import time
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from tests.bench import workload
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
        folder = Path(name)
        flow, data = write_flow(folder / "flow.jsonl", workload.lines()), folder / "data"
        seconds(folder / "stored", CORRO, "run", flow, "--seed", 1, "--data", data)
        took = alternate(
            run=partial(seconds, folder / "ours", CORRO, "run", flow, "--json", "--seed", 1),
            script=partial(seconds, folder / "theirs", sys.executable, LIGHT, flow),
            verify=partial(seconds, folder / "verified", CORRO, "audit", "verify", data),
        )
        assert trades_in(folder / "ours") == trades_in(folder / "theirs") != []
    tell("corro run --json / json and lightmatchingengine", took["run"], took["script"], "s", at_most=1)
    tell("corro audit verify / corro run --json", took["verify"], took["run"], "s", at_most=1)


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
