import json
import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parent.parent
CORRO = str(Path(sys.executable).with_name("corro"))


def corro(*arguments, input=None, env=None, cwd=None):
    command = [CORRO, *map(str, arguments)]
    environment = {name: value for name, value in os.environ.items() if not name.startswith("CORRO_")} | (env or {})
    return subprocess.run(command, input=input, capture_output=True, text=True, env=environment, cwd=cwd, timeout=300)


def line(at, do, **fields):
    return json.dumps({"at": at if "T" in at else f"2024-03-04T{at}", "do": do, **fields}) + "\n"


def order(at, member, id, side, quantity, price=None, **fields):
    limit = {"type": "market"} if price is None else {"price": price}
    return line(at, "order", symbol="ACME", member=member, id=id, side=side, quantity=quantity, **limit, **fields)


def printed(result, *kinds):
    assert result.returncode == 0, result.stderr
    return [event for event in map(json.loads, result.stdout.splitlines()) if not kinds or event["event"] in kinds]


def refusal(result, code=2):
    """The one line that a failed command prints."""
    assert result.returncode == code, result.stderr
    assert result.stderr.count("\n") == 1, result.stderr
    return result.stderr.removeprefix("corro: ").strip()


LISTING = line("08:00:00", "list", symbol="ACME", segment="growth", reference_price="10", liquidity_band=3)
DAY = (
    LISTING
    + order("08:31:00", "A", "b1", "buy", 300, "10.1")
    + order("08:32:00", "B", "s1", "sell", 200)
    + order("10:00:00", "B", "s2", "sell", 100, "10.031")
    + order("10:00:00.000000001", "B", "s3", "sell", 400, "10.1")
    + order("11:00:00", "A", "b2", "buy", 300, "10.1")
    + line("18:00:00", "clock")
)
