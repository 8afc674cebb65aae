"""A venue's services as child processes of this one."""

import json
import os
import signal
import ssl
import subprocess
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from http.client import HTTPConnection, HTTPException, HTTPSConnection
from typing import IO, Any, Self
from urllib.parse import urlsplit

from corro.cluster.layout import SERVICES, Layout
from corro_messages.errors import CorroError

PROGRAM = (sys.executable, "-P", "-m", "corro")
START_SECONDS = 180
STOP_SECONDS = 30
PER_SERVICE = ("CORRO_PORT", "CORRO_SEGMENT", "CORRO_SHARD")


class Service:
    """`variables` are added to this process's own. `echo` is given each line that the service logs."""

    def __init__(self, name: str, variables: Mapping[str, str], echo: Callable[[str], None] | None = None) -> None:
        self.name = name
        self.variables = dict(variables)
        self.echo = echo
        self.program: Sequence[str] = PROGRAM
        self.lines: deque[str] = deque(maxlen=200)
        self.url = ""
        self.fix_port: int | None = None

    def start(self) -> Self:
        inherited = {name: value for name, value in os.environ.items() if name not in PER_SERVICE}
        self.url = ""
        # In a session of its own it is out of reach of Ctrl-C, so the parent can stop the services in order.
        self.process = subprocess.Popen(
            [*self.program, "serve", self.name, "--with-parent"],
            env=inherited | self.variables,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            errors="replace",
            start_new_session=True,
        )
        self._listener = threading.Thread(target=self._listen, args=(self.process.stdout,), daemon=True)
        self._listener.start()
        return self

    def _listen(self, output: IO[str]) -> None:
        with output:
            for line in output:
                if line.endswith('"text": "listening"}\n'):
                    said = json.loads(line)
                    self.url, self.fix_port = said["url"], said["fix_port"]
                else:
                    self.lines.append(line.rstrip())
                    if self.echo is not None:
                        self.echo(line.rstrip())

    def is_running(self) -> bool:
        return self.process.poll() is None

    def check(self) -> None:
        if not self.is_running():
            self._listener.join(5)
            cause = self.lines[-1].removeprefix("corro: ") if self.lines else "it said nothing"
            raise CorroError(f"{self.name} ended with status {self.process.returncode}: {cause}")

    def readiness(self) -> dict[str, Any]:
        """What /readyz says."""
        if not self.url:
            return {"ready": False, "text": "starting"}
        address, unverified = urlsplit(self.url), ssl._create_unverified_context  # its own child, by no public name
        connection = (
            HTTPSConnection(address.netloc, timeout=2, context=unverified())
            if address.scheme == "https"
            else HTTPConnection(address.netloc, timeout=2)
        )
        try:
            connection.request("GET", "/readyz")
            answer = connection.getresponse()
            return {**json.load(answer), "ready": answer.status == 200}
        except (OSError, HTTPException, ValueError) as error:
            return {"ready": False, "text": str(error)}
        finally:
            connection.close()

    def wait(self, seconds: float = START_SECONDS) -> Self:
        """Until it is ready."""
        deadline = time.monotonic() + seconds
        while not (said := self.readiness())["ready"]:
            self.check()
            if time.monotonic() > deadline:
                raise CorroError(f"{self.name} is not ready after {seconds:g} seconds: {said.get('text')}")
            time.sleep(0.05)
        return self

    def stop(self, sign: int = signal.SIGTERM) -> int:
        self.process.send_signal(sign)
        try:
            self.process.wait(STOP_SECONDS)
        except subprocess.TimeoutExpired:
            self.process.kill()
        if self.process.stdin is not None:
            self.process.stdin.close()
        self._listener.join(5)
        return self.process.wait()


class Services:
    def __init__(self, variables: Mapping[str, str], echo: Callable[[str], None] | None = None) -> None:
        self.variables = dict(variables)
        self.echo = echo
        self.all: list[Service] = []

    def add(self, name: str, program: Sequence[str] = PROGRAM, **own: object) -> Service:
        """Starts one, with settings of its own such as `port=0`."""
        variables = self.variables | {f"CORRO_{key.upper()}": str(value) for key, value in own.items()}
        service = Service(name, variables, self.echo)
        service.program = program
        self.all.append(service.start())
        return service

    def add_stages(self, layout: Layout) -> None:
        """One of each service but the gateway."""
        self.add("risk")
        self.add("sequencer")
        for segment, shard in layout.shards:
            self.add("matching", segment=segment, shard=shard)
        for name in ("off-book", "market-data", "supervision"):
            self.add(name)

    def named(self, name: str) -> list[Service]:
        return [service for service in self.all if service.name == name]

    def wait(self) -> None:
        for service in self.all:
            service.wait()

    def kill(self) -> None:
        for service in self.all:
            service.process.kill()
        for service in self.all:
            service.stop(signal.SIGKILL)

    def stop(self) -> None:
        """The gateways first, while the rest can still answer them; then along the flow, standbys before leaders."""
        for service in sorted(self.all, key=_turn_to_stop):
            service.stop()


def _turn_to_stop(service: Service) -> tuple[int, bool]:
    return SERVICES.index(service.name), service.readiness().get("role") == "leader"
