"""A rendered pod as a process: its own command and environment, but for addresses, ports and where its mounts are."""

import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import httpx

from corro_messages.clock import Zone
from tests.deploy.chart import named, specs
from tests.live.support import AT, until
from tests.support import free_ports

PORTS = ("CORRO_PORT", "CORRO_FIX_PORT", "CORRO_METRICS_PORT")


def in_a_session():
    return {"CORRO_CLOCK_SHIFT_SECONDS": str((Zone("Europe/Madrid").read(AT) - time.time_ns()) // 10**9)}


class Pod:
    """A pod that takes the place of another has its `ports`, and the folder of its `claim`."""

    def __init__(self, stand_in, manifests, name, programs=None, ports=None, claim=None):
        self.name, spec = name, specs(manifests)[name]
        (self.container,) = spec["containers"]
        self.home = Path(tempfile.mkdtemp(prefix=f"{name}-", dir=stand_in.folder))
        self.claim, self.log, self.secrets, self.process = claim or self.home / "data", self.home / "log", {}, None
        places = self._mount(spec, manifests)
        stand_in.project(self.secrets)

        def here(text):
            for inside, place in places.items():
                text = place + text[len(inside) :] if f"{text}/".startswith(f"{inside}/") else text
            return "127.0.0.1" if text == "0.0.0.0" else text

        names = {each["containerPort"]: each["name"] for each in self.container.get("ports", [])}
        self.ports = {name: (ports or {}).get(name) or free_ports(1)[0] for name in names.values()}
        self.environment = {"PATH": str(programs or Path(sys.executable).parent), "TMPDIR": str(self.home / "tmp")}
        for each in self.container.get("env", []):
            value = each["value"] if "value" in each else stand_in.password(each["valueFrom"]["secretKeyRef"]["name"])
            self.environment[each["name"]] = (
                str(self.ports[names[int(value)]]) if each["name"] in PORTS else here(value)
            )
        self.arguments = [*map(here, self.container["args"])]

    def _mount(self, spec, manifests):
        volumes, places = {each["name"]: each for each in spec["volumes"]}, {}
        for mount in self.container["volumeMounts"]:
            place = self.claim if mount["name"] == "data" else self.home / mount["name"]
            place.mkdir(exist_ok=True)
            places[mount["mountPath"]], volume = str(place), volumes.get(mount["name"], {})
            if "secret" in volume:
                self.secrets[place] = volume["secret"]["secretName"]
            if "configMap" in volume:
                name = volume["configMap"]["name"].removeprefix("corro-")
                for file, text in named(manifests, name, "ConfigMap")["data"].items():
                    (place / file).write_text(text)
        return dict(sorted(places.items(), key=lambda each: each[0] != "/tmp"))

    def start(self, stack, before=()):
        command = [*before, *self.container["command"], *self.arguments]
        with self.log.open("a") as log:
            self.process = subprocess.Popen(command, env=self.environment, stdout=log, stderr=log, cwd=self.home)
        stack.callback(self.process.kill)
        return self

    def said(self):
        return self.log.read_text()

    def answers(self, probe="readinessProbe"):
        asked = self.container[probe]["httpGet"]
        assert self.process.poll() is None, self.said()
        with suppress(httpx.TransportError):
            url = f"http://127.0.0.1:{self.ports[asked['port']]}{asked['path']}"
            return httpx.get(url, verify=False, trust_env=False).status_code == 200

    def wait(self):
        with suppress(AssertionError):
            return until(self.answers) and self
        raise AssertionError(f"{self.name} is not ready:\n{self.said()[-3000:]}")

    def succeeds(self):
        assert self.process.wait(120) == 0, self.said()
        return self.said()

    def stop(self):
        self.process.terminate()
        return self.succeeds()

    def add_key(self):
        """As the chart's notes say."""
        command = ["corro", "keys", "add", "WATCH", "--role", "supervisor"]
        return subprocess.check_output(command, env=self.environment, text=True).strip()


def services_in(manifests):
    return [name for name, spec in specs(manifests).items() if "readinessProbe" in spec["containers"][0]]
