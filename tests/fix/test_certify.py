"""`corro fix certify`, with real engines under a small order-management system."""

import json
import signal
import socket
import subprocess
from contextlib import ExitStack, contextmanager
from itertools import count

import pytest

from corro_certification.steps import STEPS
from tests.fix.client import FIX44, FIXT, TIME
from tests.fix.engines import Engine, quickfix_cpp, quickfix_j
from tests.support import CORRO, corro


class OrderManager:
    """It does as it is told, and takes what it is not told from its engine's messages alone."""

    def __init__(self, engine):
        self.engine, self.ids, self.step, self.since = engine, count(1), None, 0

    def reports(self):
        return [line for line in self.engine.lines[self.since :] if line["kind"] == "got"]

    def position(self):
        signs = {"F": 1, "H": -1}
        return sum(
            int(each[32]) * signs[each[150]] for each in self.reports() if each[35] == "8" and each[150] in signs
        )

    def follow(self, step, send):
        if step != self.step:
            self.step, self.since = step, len(self.engine.lines)
        tags = {int(tag): value for tag, value in send.items()}
        type = tags.pop(35, "A")
        if type == "5":
            self.engine.stop()
        elif type == "x":
            self.engine.send(type, "320=list|559=4|")
        elif type == "V":
            self.engine.send(type, f"262=book|263=0|264=1|267=2|269=0|269=1|146=1|55={tags[55]}|")
        elif type != "A":
            self._work_out(type, tags)
            self.engine.send(type, f"11=o{next(self.ids)}|{TIME}" + "".join(f"{t}={v}|" for t, v in tags.items()))

    def _work_out(self, type, tags):
        if type != "D" or 38 not in tags:
            self.engine.catch_up()
        if type != "D":
            latest = [each for each in self.reports() if each[35] == "8" and each[39] in "01"][-1]
            tags[41] = latest[11]
            tags.setdefault(38, int(latest[14]) + 100 if type == "G" else latest[38])
        elif 38 not in tags and tags[54] == "1":
            (book,) = [each for each in self.reports() if each[35] == "W"]
            tags |= {38: book[271], 44: book[270]}
        tags.setdefault(38, self.position())


class DeafToBusts(OrderManager):
    def reports(self):
        return [each for each in super().reports() if each.get(150) != "H"]


class OtherTags(OrderManager):
    """It names an order by OrderID, has FIX 4.4's tags on any version, and asks for the instruments unbidden."""

    def _work_out(self, type, tags):
        super()._work_out(type, tags)
        self.engine.send("x", "320=unbidden|559=4|")
        if tags.pop(41, None):
            tags[37] = [each for each in self.reports() if each.get(150) == "0"][-1][37]
        for tag, other, value in ((1138, 111, 2000), (1084, 111, 0), (1094, 18, "M")):
            if tags.pop(tag, None):
                tags[other] = value


@contextmanager
def certifying(*options):
    with subprocess.Popen(
        [CORRO, "fix", "certify", "--port", "0", *options], stdout=subprocess.PIPE, text=True
    ) as test:
        try:
            yield test
        finally:
            test.kill()


def certify(folder, kind, version, manager=OrderManager, only=STEPS, **changes):
    skipped = [word for name in STEPS if name not in ("logon", *only) for word in ("--skip", name)]
    with ExitStack() as stack:
        test = stack.enter_context(certifying("--json", "--wait", "60", *skipped))
        settings = json.loads(test.stdout.readline())
        where = (settings["SenderCompID"], settings["Password"], settings["port"])
        system = manager(stack.enter_context(Engine(kind, folder, version, *where, **changes)))
        for news in map(json.loads, test.stdout):
            if news["type"] == "instruction":
                system.follow(news["step"], news.get("send", {}))
            elif news["type"] == "result" and news["step"] == "logon":
                system.engine.wait(kind="logon")
        assert settings["Password"] not in json.dumps(news)
        assert test.wait() == (0 if news["passed"] else 1)
    return {each["step"]: each.get("cause", each["outcome"]) for each in news["steps"] if each["outcome"] != "skipped"}


@pytest.mark.parametrize(("kind", "version"), [(quickfix_j, FIXT), (quickfix_cpp(), FIX44)], ids=["java", "cpp"])
def test_a_sound_system_passes_every_step(tmp_path, kind, version):
    assert certify(tmp_path, kind, version) == dict.fromkeys(STEPS, "passed")


def test_any_way_that_the_venue_takes_will_pass(tmp_path):
    steps = ("iceberg", "hidden", "midpoint", "cancel")
    assert certify(tmp_path, quickfix_cpp(), FIXT, OtherTags, steps) == dict.fromkeys(("logon", *steps), "passed")


def test_a_system_that_misses_a_bust_fails_that_step_alone(tmp_path):
    found = certify(tmp_path, quickfix_cpp(), FIXT, DeafToBusts, ("race", "bust", "gap"))
    assert found.pop("bust").startswith("OrderQty (38) was ")
    assert found == dict.fromkeys(("logon", "race", "gap"), "passed")


def test_an_engine_that_resets_its_numbers_fails_when_the_connection_is_lost(tmp_path):
    found = certify(tmp_path, quickfix_j, FIX44, only=("lost_connection",), ResetOnLogon="Y")
    assert found["lost_connection"].startswith("the Logon started the numbers again")


def test_with_no_engine_it_says_so_and_reaches_nothing_else():
    done = corro("fix", "certify", "--port", 0, "--wait", 1)
    assert done.returncode == 1
    assert "logon: failed: no Logon with the right names came within 1 seconds" in done.stdout
    assert done.stdout.count("not reached") == len(STEPS) - 1


def test_an_interruption_still_ends_in_a_report():
    with certifying() as test:
        next(line for line in test.stdout if line.startswith("logon:"))
        test.send_signal(signal.SIGINT)
        assert test.stdout.read().endswith(f"BROKER did not pass: 0 of {len(STEPS)} steps passed.\n")


def test_wrong_options_are_named():
    assert "the steps that can be skipped are market_data, " in corro("fix", "certify", "--skip", "x").stderr
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert "cannot listen" in corro("fix", "certify", "--port", taken.getsockname()[1]).stderr
