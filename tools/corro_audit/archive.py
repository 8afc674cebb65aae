"""What history keeps of each ended session: its bulletin, its clearing file, and a checkpoint for audits."""

from pathlib import Path

from corro_audit.checkpoints import PastVenue
from corro_history.database import Database
from corro_reference.register import NEVER
from corro_replay.stored_log import StoredLog
from corro_reports.folder import BULLETINS, CLEARING, publish


class StoredCheckpoints:
    def __init__(self, db: Database) -> None:
        self.db = db

    def before(self, seq: int = NEVER, at: int = NEVER) -> bytes | None:
        query = "SELECT body FROM audit_checkpoints WHERE seq < ? AND at < ? ORDER BY seq DESC LIMIT 1"
        return next((body for (body,) in self.db.select(query, seq, at)), None)


def archive(log: StoredLog, folder: Path, db: Database) -> None:
    """Publishes the sessions' files in the folder, and adds to the database what it lacks."""
    publish(log, folder)
    known = {date for (date,) in db.select("SELECT date FROM bulletins")}
    for path in sorted((folder / BULLETINS).glob("*.json")):
        if path.stem not in known:
            clearing = (folder / CLEARING / f"{path.stem}.csv").read_bytes().decode()
            with db.transaction():
                db.insert("clearing_files", [(path.stem, clearing)])
                db.insert("bulletins", [(path.stem, path.read_text(encoding="utf-8"))])
    for row in PastVenue(log, StoredCheckpoints(db).before()).days():
        db.insert("audit_checkpoints", [row])
