"""A real `corro up`, and ways to talk to a venue."""

import json
import os
import re
import secrets
import signal
import subprocess
import time
from contextlib import contextmanager
from itertools import count

import httpx
import psycopg
from websockets.sync.client import connect

from deploy.local import infra
from tests.support import CORRO, corro, free_ports

AT = "2024-03-04T10:00"
PATIENCE = 60
NAMES = count(1)


def until(condition):
    """The condition's first true value."""
    give_up = time.monotonic() + PATIENCE
    while not (value := condition()):
        assert time.monotonic() < give_up, "it never happened"
        time.sleep(0.05)
    return value


def ok(response):
    assert response.status_code == 200, response.text
    return response.json()


def refused(response):
    assert response.json().keys() == {"reason", "rule", "text"}
    return response.status_code, response.json()["reason"]


def take(socket, kind=None):
    """The next message, or the next of this type."""
    while True:
        message = json.loads(socket.recv(PATIENCE))
        if kind in (None, message["type"]):
            return message


def drop_schema(url, prefix):
    with psycopg.connect(url, autocommit=True) as db:
        db.execute(f'DROP SCHEMA IF EXISTS "{prefix.replace("-", "_")}" CASCADE')


@contextmanager
def database(kind):
    """The variables that give a venue a history of its own, on `sqlite` or on `postgresql`."""
    if kind == "sqlite":
        yield {}
        return
    infra.start()
    prefix = f"test-{secrets.token_hex(6)}"
    try:
        yield {"CORRO_DATABASE": infra.DATABASE, "CORRO_PREFIX": prefix}
    finally:
        drop_schema(infra.DATABASE, prefix)


class Party(httpx.Client):
    def __init__(self, url, name=None, key=None):
        headers = {"authorization": f"Bearer {key}"} if key else {}
        super().__init__(base_url=url, headers=headers, timeout=PATIENCE, trust_env=False, verify=False)
        self.name, self.key = name, key

    def order(self, symbol, id, side, quantity, price=None, **terms):
        order = {"symbol": symbol, "id": id, "side": side, "quantity": quantity, "price": price, **terms}
        return self.post("/v1/orders", json=order)

    def items(self, path, **query):
        return ok(self.get(path, params=query))["items"]

    def supervise(self, do, **fields):
        return ok(self.post(f"/v1/supervision/{do}", json=fields))

    def socket(self, path, **options):
        return connect(f"ws{str(self.base_url)[4:]}{path}", proxy=None, open_timeout=PATIENCE, **options)

    @contextmanager
    def session(self, **login):
        with self.socket("/v1/session") as socket:
            socket.send(json.dumps({"do": "login", "key": self.key, **login}))
            socket.welcome = take(socket)
            yield socket


class Venue:
    """A running venue, on any transport. `other_url` is another gateway's, where there is one."""

    url = other_url = key = None

    def party(self, name=None, key=None, url=None):
        return Party(url or self.url, name, key)

    @property
    def supervisor(self):
        return self.party("WATCH", self.key)

    def admit(self, role="member", name=None, url=None):
        name = name or f"{role.upper()}-{next(NAMES)}-X"
        self.supervisor.supervise("admit", member=name, role=role)
        party = self.party(name, ok(self.supervisor.post("/v1/keys", json={"member": name}))["key"], url)
        until(lambda: self.party(name, party.key, self.other_url).get("/v1/me").status_code == 200)
        return party

    def share(self, symbol=None, continuous=True, **terms):
        """A new share at 10, with a tick of 0.02 from there up."""
        symbol = symbol or f"S{next(NAMES)}"
        terms = {"segment": "growth", "reference_price": "10", "liquidity_band": 3} | terms
        self.supervisor.supervise("list", symbol=symbol, **terms)
        if continuous:
            self.supervisor.supervise("hold", symbol=symbol)
            self.supervisor.supervise("uncross", symbol=symbol)
        return symbol


class Embedded(Venue):
    """Its first start brings a supervisor's key. Every start takes the same port."""

    def __init__(self, folder, **variables):
        self.folder, self.process, self.port, self.variables = folder, None, free_ports(1)[0], variables
        self.key = corro("keys", "add", "WATCH", "--role", "supervisor", "--data", folder).stdout.strip()

    def start(self, *options):
        command = [CORRO, "up", "--data", self.folder, "--port", self.port, *options]
        environment = {name: value for name, value in os.environ.items() if not name.startswith("CORRO_")}
        environment |= self.variables
        self.process = subprocess.Popen(
            list(map(str, command)), stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, env=environment
        )
        self.banner = ""
        while not self.banner.endswith("Ctrl-C stops it.\n"):
            line = self.process.stdout.readline()
            assert line, self.process.stderr.read()
            self.banner += line
        self.url = self.other_url = re.search(r"http\S+", self.banner)[0]
        return self

    def stop(self, how=signal.SIGTERM):
        process, self.process = self.process, None
        if process is not None:
            process.send_signal(how)
            try:
                _, errors = process.communicate(timeout=PATIENCE)
            finally:
                process.kill()
            assert (process.returncode, errors) == (-how if how == signal.SIGKILL else 0, ""), errors

    def kill(self):
        self.stop(signal.SIGKILL)
