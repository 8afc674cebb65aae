"""While orders are being answered, readers take turns, so that they have only a small share of the machine."""

import asyncio
import time
from collections import defaultdict

from corro_gateway.order_entry import OrderEntry

TURN_SECONDS = 0.004
BYTES_A_SECOND = 4_000_000
LONGEST_TURN_SECONDS = 0.05
TRADING_SECONDS = 0.1


class ReadPacer:
    """Readers with a key do not queue behind those without, and a member has one place in the queue."""

    def __init__(self, entry: OrderEntry) -> None:
        self.entry = entry
        self.queues = {True: asyncio.Lock(), False: asyncio.Lock()}
        self.places: defaultdict[str | None, asyncio.Lock] = defaultdict(asyncio.Lock)
        self.last_turns = {True: 0.0, False: 0.0}
        self.owed = {True: 0.0, False: 0.0}  # seconds, for the size of the answers so far

    async def wait(self, member: str | None) -> None:
        has_key = member is not None
        async with self.places[member], self.queues[has_key]:
            now = time.monotonic()
            if now - self.entry.answered_at < TRADING_SECONDS:
                longer = min(self.owed[has_key], LONGEST_TURN_SECONDS)
                self.owed[has_key] -= longer
                await asyncio.sleep(max(self.last_turns[has_key] + TURN_SECONDS + longer - now, 0))
            else:
                self.owed[has_key] = 0
                await asyncio.sleep(0)
            self.last_turns[has_key] = time.monotonic()

    def charge(self, has_key: bool, size: int) -> None:
        self.owed[has_key] += min(size / BYTES_A_SECOND, LONGEST_TURN_SECONDS)
