"""Members who keep sending orders through whichever gateway answers, and remember what they were told."""

import json
import threading
import time
from http.client import HTTPConnection, HTTPException
from random import Random

from tests.faults.checkers import Attempt

PAUSE_SECONDS = 0.02
MOST_ORDERS = 200_000


class Trader(threading.Thread):
    def __init__(self, member, key, ports, symbols, history):
        super().__init__(daemon=True)
        self.member, self.key, self.symbols, self.history = member, key, symbols, history
        self.connections = [HTTPConnection("127.0.0.1", port, timeout=15) for port in ports]
        self.random = Random(member)
        self.stopping = threading.Event()

    def run(self):
        choice = self.random.choice
        for number in range(MOST_ORDERS):
            if self.stopping.wait(PAUSE_SECONDS):
                return
            id = f"{self.member}-{number}"
            order = {"symbol": choice(self.symbols), "id": id, "side": choice(["buy", "sell"])}
            order |= {"quantity": choice([10, 20, 50]), "price": choice(["9.98", "10", "10.02"])}
            fate, seq = self._send(order)
            # Some orders in doubt are sent again, and some left so. An answered one must be safe to repeat too.
            while self.random.random() < (0.7 if fate == "unknown" else 0.02):
                again = self._send(order)
                if fate not in ("accepted", "rejected") and again[0] != "turned away":
                    fate, seq = again
            self.history.append(Attempt(self.member, id, fate, time.monotonic(), seq))

    def _send(self, order):
        connection = self.random.choice(self.connections)
        try:
            connection.request("POST", "/v1/orders", json.dumps(order), {"authorization": f"Bearer {self.key}"})
            response = connection.getresponse()
            body = json.load(response)
        except (OSError, HTTPException, ValueError):
            connection.close()
            return "unknown", None
        if response.status == 200:
            return "accepted", body["seq"]
        return {409: "rejected", 504: "unknown"}.get(response.status, "turned away"), None
