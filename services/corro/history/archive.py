"""Writes each finished session's files, and puts them and a checkpoint for audits into the database."""

import asyncio
import logging
import sys

from corro.history.place import Place
from corro.live.tasks import run_child
from corro_history.database import Database
from corro_history.recording import Recording
from corro_messages.clock import Zone
from corro_messages.errors import CorroError
from corro_reference.register import NEVER

FOLDER = "published"
EVENING_HOUR = 20
RETRY_SECONDS = 60


class StoredCheckpoints:
    def __init__(self, db: Database) -> None:
        self.db = db

    def before(self, seq: int = NEVER, at: int = NEVER) -> bytes | None:
        query = "SELECT body FROM audit_checkpoints WHERE seq < ? AND at < ? ORDER BY seq DESC LIMIT 1"
        return next((body for (body,) in self.db.select(query, seq, at)), None)


async def keep_archiving(place: Place, recording: Recording) -> None:
    """Each evening, and again after midnight for a close that was still provisional. A child process does the work."""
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


def archive(place: Place) -> None:
    from corro.sources import open_log
    from corro_audit.checkpoints import PastVenue
    from corro_reports.folder import BULLETINS, CLEARING, publish

    db = place.database()
    with open_log(place.source) as log:
        publish(log, place.folder / FOLDER)
        known = {date for (date,) in db.select("SELECT date FROM bulletins")}
        for path in sorted((place.folder / FOLDER / BULLETINS).glob("*.json")):
            if path.stem not in known:
                clearing = (place.folder / FOLDER / CLEARING / f"{path.stem}.csv").read_bytes().decode()
                with db.transaction():
                    db.insert("clearing_files", [(path.stem, clearing)])
                    db.insert("bulletins", [(path.stem, path.read_text(encoding="utf-8"))])
        for row in PastVenue(log, StoredCheckpoints(db).before()).days():
            db.insert("audit_checkpoints", [row])


if __name__ == "__main__":
    try:
        archive(Place.of_this_process())
    except CorroError as error:
        sys.exit(str(error))
