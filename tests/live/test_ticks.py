"""A gateway's periodic work shares one wake-up."""

import asyncio
from types import SimpleNamespace

import pytest

from corro_gateway import ticks


@pytest.mark.parametrize(
    ("now", "period", "wait"), [(12.345, 0.1, 0.055), (12.345, 0.5, 0.155), (12.4, 0.1, 0.1), (0.3, 0.1, 0.1)]
)
def test_a_tick_is_the_next_multiple_of_its_period_and_never_the_present_one(monkeypatch, now, period, wait):
    waits = []

    async def sleep(seconds):
        waits.append(seconds)

    loop = SimpleNamespace(time=lambda: now)
    monkeypatch.setattr(ticks, "asyncio", SimpleNamespace(get_running_loop=lambda: loop, sleep=sleep))
    asyncio.run(ticks.next_tick(period))
    assert waits == [wait]
