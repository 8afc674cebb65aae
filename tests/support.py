import json
import os
import socket
import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from random import Random

ROOT = Path(__file__).parent.parent
CORRO = str(Path(sys.executable).with_name("corro"))
HANDED_OUT = set()


def free_ports(count):
    """Below the range that the system hands to clients, so that none is taken while its server is down."""
    found, worker = [], int(os.environ.get("PYTEST_XDIST_WORKER", "gw1")[2:])
    for port in Random().sample(range(20_000 + worker % 2, 32_000, 2), 200):  # two workers never take the same
        with socket.socket() as probe, suppress(OSError):
            probe.bind(("127.0.0.1", port))
            found += {port} - HANDED_OUT
            HANDED_OUT.add(port)
        if len(found) == count:
            return found
    raise OSError("no free ports")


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


def done(*arguments, **how):
    result = corro(*arguments, **how)
    assert result.returncode == 0, result.stderr
    return result.stdout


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
