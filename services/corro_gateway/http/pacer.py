"""While orders are being answered, readers take turns, so that they have only a small share of that thread."""

import asyncio
import time

from corro_gateway.order_entry import OrderEntry

TURN_SECONDS = 0.004
TRADING_SECONDS = 0.1


class ReadPacer:
    """Readers with a key do not queue behind those without."""

    def __init__(self, entry: OrderEntry) -> None:
        self.entry = entry
        self.queues = {True: asyncio.Lock(), False: asyncio.Lock()}
        self.last_turns = {True: 0.0, False: 0.0}

    async def wait(self, has_key: bool) -> None:
        async with self.queues[has_key]:
            now = time.monotonic()
            is_trading = now - self.entry.answered_at < TRADING_SECONDS
            await asyncio.sleep(max(self.last_turns[has_key] + TURN_SECONDS - now, 0) if is_trading else 0)
            self.last_turns[has_key] = time.monotonic()
