"""Real FIX engines, set up as docs/fix.md says, with their default validation.

Each is a process. It prints `logon`, `logout`, and each message that it has `sent` or `got`. It reads a message to
send, `skip` to leave out a number, or `rewind` to forget what it has got.
"""

import re
import shutil
import subprocess
import sys
import threading
from itertools import count

from deploy.local import infra
from tests.fix.client import FIXT
from tests.fix.wire import framed
from tests.live.support import PATIENCE, until
from tests.support import ROOT, corro

HERE = ROOT / "tests/fix"
DICTIONARIES = ("FIXT11", "FIX50SP2", "FIX44")
PROBES = count(1)


def settings_in_the_manual(version):
    text = re.search(r'```ini title="broker.cfg"\n(.*?)```', (ROOT / "docs/fix.md").read_text(), re.DOTALL)[1]
    defaults, *sessions = text.split("[SESSION]")
    return defaults + "[SESSION]" + next(each for each in sessions if f"BeginString={version}" in each)


def quickfix_j(folder, version):
    """With the dictionaries in its own jars, which are of base SP2."""
    infra.provide("A Java compiler", "default-jdk-headless", lambda: bool(shutil.which("javac")))
    jars = infra.jars("QuickFIXJ", HERE / "pom.xml")
    command = ["java", "-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC", "-cp", f"{jars}/*", HERE / "Initiator.java"]
    return command, ["0"] * (version == FIXT)


def quickfix_cpp(dictionaries=None):
    """With the dictionaries in a folder, or else with those that the venue prints."""

    def prepare(folder, version):
        for name in DICTIONARIES:
            if dictionaries is None:
                (folder / f"{name}.xml").write_text(corro("fix", "dictionary", name).stdout)
            else:
                shutil.copy(dictionaries / f"{name}.xml", folder)
        return [sys.executable, HERE / "initiator.py"], []

    return prepare


class Engine:
    def __init__(self, kind, folder, version, name, key, port, **changes):
        self.version, self.lines = version, []
        settings = settings_in_the_manual(version).replace("=BROKER", f"={name}").replace("=9878", f"={port}")
        (folder / "broker.cfg").write_text(settings + "".join(f"{each}={value}\n" for each, value in changes.items()))
        command, pack = kind(folder, version)
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        self.process = subprocess.Popen([*command, "broker.cfg", key, *pack], cwd=folder, **pipes)
        threading.Thread(target=self._read, daemon=True).start()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.kill()
        self.process.wait()

    def _read(self):
        for line in self.process.stdout:
            kind, _, text = line.decode(errors="replace").partition(" ")
            fields = [part.partition("=") for part in text.split("\x01")[:-1]]
            self.lines.append({"kind": kind} | {int(tag): value for tag, _, value in reversed(fields)})

    def do(self, line):
        self.process.stdin.write(line + b"\n")
        self.process.stdin.flush()

    def send(self, type, body=""):
        self.do(framed(f"35={type}|{body}", self.version))

    def stop(self):
        self.process.stdin.close()
        assert self.process.wait(PATIENCE) == 0

    def found(self, fields=None, kind="got"):
        wanted = {"kind": kind} | {tag: str(value) for tag, value in (fields or {}).items()}
        return [line for line in list(self.lines) if wanted.items() <= line.items()]

    def wait(self, fields=None, kind="got", count=1):
        return until(lambda: len(found := self.found(fields, kind)) >= count and found)[-1]

    def catch_up(self):
        """Until it has all that the venue has sent so far."""
        self.send("1", f"112={(probe := next(PROBES))}|")
        self.wait({35: 0, 112: probe})

    def rejects(self):
        return self.found({35: 3}, "sent") + self.found({35: "j"}, "sent")
