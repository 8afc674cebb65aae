"""A real QuickFIX initiator, with validation on, trades a day and stays in step when the gateway is killed."""

import json
import re
import subprocess
import sys
import threading
from contextlib import ExitStack

import pytest

from tests.fix.client import FIX44, FIXT
from tests.fix.venues import OneProcess, OnKafka
from tests.live.support import ok, until
from tests.support import ROOT, corro

DICTIONARIES = ("FIXT11", "FIX50SP2", "FIX44")
TIME = {60: "20240304-09:00:00"}
FLOOD = 400


def settings_in_the_manual(version):
    text = re.search(r'```ini title="broker.cfg"\n(.*?)```', (ROOT / "docs/fix.md").read_text(), re.DOTALL)[1]
    defaults, *sessions = text.split("[SESSION]")
    return defaults + "[SESSION]" + next(each for each in sessions if f"BeginString={version}" in each)


class Initiator:
    def __init__(self, stack, folder, version, party, port):
        for name in DICTIONARIES:
            (folder / f"{name}.xml").write_text(corro("fix", "dictionary", name).stdout)
        settings = settings_in_the_manual(version).replace("=BROKER", f"={party.name}").replace("=9878", f"={port}")
        (folder / "broker.cfg").write_text(settings)
        command = [sys.executable, str(ROOT / "tests/fix/initiator.py"), "broker.cfg", party.key]
        self.process = subprocess.Popen(command, cwd=folder, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)
        stack.callback(self.process.kill)
        self.lines = []
        threading.Thread(target=lambda: self.lines.extend(map(json.loads, self.process.stdout)), daemon=True).start()
        self.wait(kind="logon")

    def send(self, type, fields):
        print(json.dumps({35: type, **fields}), file=self.process.stdin, flush=True)

    def found(self, fields=None, kind="got"):
        wanted = {"kind": kind} | {str(tag): str(value) for tag, value in (fields or {}).items()}
        return [line for line in list(self.lines) if wanted.items() <= line.items()]

    def wait(self, fields=None, kind="got", count=1):
        return until(lambda: len(found := self.found(fields, kind)) >= count and found)[-1]


@pytest.fixture(scope="module", params=[OneProcess, OnKafka])
def venue(request, tmp_path_factory):
    with OnKafka() if request.param is OnKafka else OneProcess(tmp_path_factory.mktemp("venue")) as venue:
        yield venue


@pytest.mark.parametrize("version", [FIXT, FIX44])
def test_a_day(venue, version, tmp_path):
    symbol, party, other = venue.share(continuous=False), venue.admit(), venue.admit()

    def buy(id, quantity, price, more=None, type="D"):
        broker.send(type, {11: id, 55: symbol, 54: 1, **TIME, 38: quantity, 40: 2, 44: price, **(more or {})})

    def sell(id, quantity, price):
        return ok(venue.party(other.name, other.key).order(symbol, id, "sell", quantity, price))

    with ExitStack() as stack:
        broker = Initiator(stack, tmp_path, version, party, venue.fix_port)
        broker.send("x", {320: "list", 559: 4})
        broker.send("e", {324: "status", 55: symbol, 263: 1})
        broker.send(
            "V", {262: "data", 263: 1, 264: 0, 265: 1, 267: [{269: c} for c in "0124578B"], 146: [{55: symbol}]}
        )
        buy("auction", 300, "10", {453: [{448: 7, 447: "P", 452: 3}], 528: "A"})
        broker.wait({11: "auction", 150: 0})
        sell("1", 200, "10")
        for act in ("hold", "uncross"):
            venue.supervisor.supervise(act, symbol=symbol)
        broker.wait({11: "auction", 150: "F", 14: 200, 151: 100})

        buy("replaced", 400, "9.9", {41: "auction"}, "G")
        buy("iceberg", 2000, "9.8", {1138 if version == FIXT else 111: 100, 59: 6, 432: "20240320"})
        buy("off-tick", 1, "10.001")
        broker.send("H", {11: "iceberg", 55: symbol, 54: 1})
        broker.send("F", {11: "unknown", 41: "none", 55: symbol, 54: 1, **TIME})
        side = {54: 1, 37: "NONE", 453: [{448: other.name, 447: "D", 452: 17}]}
        broker.send("AE", {571: "block", 828: 1, 55: symbol, 32: 2000, 31: "10", 552: [side]})
        broker.wait({35: "AR", 939: 0})
        confirmation = {"symbol": symbol, "id": "c", "reporter": party.name, "report": "block"}
        ok(other.post("/v1/reports/confirm", json=confirmation))
        broker.wait({35: "AE", 150: "F"})

        for number in range(FLOOD):
            buy(f"flood{number}", 1, "9.7")
        broker.wait({11: "flood0"})
        venue.crash()
        sell("2", 50, "9.9")
        broker.wait({11: "replaced", 150: "F", 14: 250, 151: 150, 6: "9.98"})
        broker.send("q", {11: "all", 530: 7, **TIME})
        broker.wait({150: 4}, count=FLOOD + 2)
        broker.process.stdin.close()
        assert broker.process.wait(60) == 0

    assert broker.found({35: 3}, "sent") + broker.found({35: "j"}, "sent") + broker.found({35: 3}) == []
    assert {line["35"] for line in broker.found()} >= {"8", "9", "r", "y", "f", "W", "X", "AE", "AR", "5"}
    assert len(broker.found(kind="logon")) == 2
    accepted = [line["11"] for line in broker.found({35: 8, 150: 0})]
    assert accepted == ["auction", "iceberg", *(f"flood{number}" for number in range(FLOOD))]
    assert "5/2020 §5.6" in broker.found({11: "off-tick"})[0]["58"]
