"""Members who keep sending orders through whichever gateway answers, and remember what they were told."""

import json
import threading
import time
from functools import partial
from http.client import HTTPConnection, HTTPException, HTTPSConnection
from random import Random

from tests.faults.checkers import Attempt

PAUSE_SECONDS = 0.02
PATIENCE_SECONDS = 1
SHUN_SECONDS = 3
"""For so long it keeps away from a gateway that has given no answer, if there is another."""

MOST_ORDERS = 200_000


class Trader(threading.Thread):
    def __init__(self, member, key, ports, symbols, history, tls=None):
        super().__init__(daemon=True)
        self.member, self.key, self.symbols, self.history = member, key, symbols, history
        connect = HTTPConnection if tls is None else partial(HTTPSConnection, context=tls)
        self.connections = [connect("127.0.0.1", port, timeout=PATIENCE_SECONDS) for port in ports]
        self.random = Random(member)
        self.failed_at = dict.fromkeys(self.connections, 0)
        self.stopping = threading.Event()

    def run(self):
        choice = self.random.choice
        for number in range(MOST_ORDERS):
            if self.stopping.wait(PAUSE_SECONDS):
                return
            id = f"{self.member}-{number}"
            order = {"symbol": choice(self.symbols), "id": id, "side": choice(["buy", "sell"])}
            order |= {"quantity": choice([10, 20, 50]), "price": choice(["9.98", "10", "10.02"] * 5 + ["10.0001"])}
            while True:
                fate, seq, reason = self._send(order)
                self.history.append(Attempt(self.member, id, fate, time.monotonic(), seq, reason))
                # Some orders in doubt are sent again, and some left so. An answered one must be safe to repeat too.
                if self.stopping.is_set() or self.random.random() > (0.3 if fate == "unknown" else 0.02):
                    break

    def _send(self, order):
        sound = [each for each, at in self.failed_at.items() if time.monotonic() - at > SHUN_SECONDS]
        connection = self.random.choice(sound or [min(self.failed_at, key=self.failed_at.get)])
        try:
            connection.request("POST", "/v1/orders", json.dumps(order), {"authorization": f"Bearer {self.key}"})
            response = connection.getresponse()
            body = json.load(response)
        except (OSError, HTTPException, ValueError):
            connection.close()
            self.failed_at[connection] = time.monotonic()
            return "unknown", None, None
        if response.status == 200:
            return "accepted", body["seq"], None
        return {409: "rejected", 504: "unknown"}.get(response.status, "turned away"), None, body["reason"]
