"""Writes each session's bulletin and clearing file, in a child process, so that trading never waits for it."""

import asyncio
import logging

from corro.live.tasks import run_python
from corro_gateway.live_state import LiveState

FOLDER = "published"
EVENING_HOUR = 20
RETRY_SECONDS = 60


async def keep_publishing(live: LiveState, source: str) -> None:
    """Runs each evening, and again after midnight for a close that was still provisional."""

    def period(at: int) -> tuple[object, bool]:
        moment = live.zone.moment(at)
        return moment.date(), moment.hour >= EVENING_HOUR

    while live.state.version is None:
        await asyncio.sleep(1)
    done = period(live.state.version.at)
    while True:
        await asyncio.sleep(1)
        if (now := period(live.state.at)) != done:
            if await _publish(source, str(live.folder.resolve() / FOLDER)):
                done = now
            else:
                await asyncio.sleep(RETRY_SECONDS)


async def _publish(source: str, folder: str) -> bool:
    status, _, errors = await run_python("-m", "corro", "publish", source, folder)
    if status:
        logging.getLogger("corro").error("the session's files were not written: %s", errors)
    return not status
