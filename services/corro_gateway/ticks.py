"""Lets a gateway's periodic tasks share one wake-up, so that few orders have to wait for any of them."""

import asyncio

TICK_SECONDS = 0.1


async def next_tick(seconds: float = TICK_SECONDS) -> None:
    """Sleeps until the event loop's clock next shows a multiple of so many seconds."""
    period, now = round(seconds * 1000), round(asyncio.get_running_loop().time() * 1000)
    await asyncio.sleep((period - now % period) / 1000)
