"""Has a child process archive each session once it has ended."""

import asyncio
import logging
import sys

from corro.history.place import Place
from corro.live.tasks import run_child
from corro_history.recording import Recording
from corro_messages.clock import Zone
from corro_messages.errors import CorroError

FOLDER = "published"
EVENING_HOUR = 20
RETRY_SECONDS = 60


async def keep_archiving(place: Place, recording: Recording) -> None:
    """Each evening, and again after midnight for a close that was still provisional."""
    zone = Zone(recording.version.time_zone)

    def period(at: int) -> tuple[object, bool]:
        moment = zone.moment(at)
        return moment.date(), moment.hour >= EVENING_HOUR

    done, rebuilds = period(recording.version.at), recording.rebuilds
    while True:
        await asyncio.sleep(1)
        if recording.rebuilds != rebuilds:
            done, rebuilds = period(recording.version.at), recording.rebuilds
        if recording.recorder is not None and (at := recording.recorder.tracker.state.at) and period(at) != done:
            status, _, errors = await run_child(place.command("archive"))
            if status:
                logging.getLogger("corro").error("the session's files were not written: %s", errors)
                await asyncio.sleep(RETRY_SECONDS)
            else:
                done = period(at)


def main(place: Place) -> None:
    from corro.sources import open_log
    from corro_audit.archive import archive

    with open_log(place.source) as log:
        archive(log, place.folder / FOLDER, place.database())


if __name__ == "__main__":
    try:
        main(Place.of_this_process())
    except CorroError as error:
        sys.exit(str(error))
