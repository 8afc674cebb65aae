"""Writes the three inflows into the tables. Rows and positions go in one transaction, so each is written once."""

import zlib
from collections.abc import Callable
from typing import Any, Final, final

from msgspec import Raw

from corro_api.reports import ReportWriter
from corro_api.tracker import CASE_COMMANDS, Outcome, Tracker
from corro_history import anchors
from corro_history.candles import CandleChanges
from corro_history.database import Damaged, Database, Row, Unavailable
from corro_history.requests import RequestRows
from corro_history.rows import EventRows, print_row
from corro_history.schema import FORMAT, INFLOWS
from corro_history.state import Checkpoint, Position
from corro_messages import events, public, stored
from corro_messages.clock import Zone
from corro_messages.commands import Version, name_of
from corro_messages.events import Event
from corro_messages.feed import MemberReport, Print, Update
from corro_messages.native.base import NativeEvent
from corro_messages.resends import ONCE, RESENT
from corro_messages.stage import Stage
from corro_messages.units import DAY, MINUTE
from corro_messages.writing import EventWriter

ANSWERS_KEPT_NS: Final = DAY + 60 * MINUTE  # somewhat longer than the sequencer remembers a request
VENUE: Final = "venue"
"""The position that says whose tables these are: by their format, and by the time of the log's first record."""

COUNTED: Final = ("orders", "trades", "notices", "findings")
CHANGE_ORDER: Final = (
    "UPDATE orders SET price = ?, quantity = ?, open = ?, filled = ?, value = ?, status = ?, cancel_reason = ?, "
    "waiting = ?, last_seq = ? WHERE number = ?"
)


def positions_in(db: Database, version: Version) -> dict[str, Position]:
    """Raises Damaged unless they are this venue's."""
    found = {name: Position(seq, mark) for name, seq, mark in db.select("SELECT name, seq, mark FROM positions")}
    if found.pop(VENUE, None) != Position(FORMAT, str(version.at)) or len(found) != len(INFLOWS):
        raise Damaged("the tables are not this venue's, or not of this release")
    return found


def start_afresh(db: Database, version: Version) -> None:
    db.erase(str(version.at))
    with db.transaction():
        db.insert("positions", [(VENUE, FORMAT, str(version.at)), *[(name, 0, "") for name in INFLOWS]])


@final
class Recorder:
    """`stage` is a new one of the gateway's. `seen` is how far it has been given each inflow."""

    def __init__(self, db: Database, version: Version, stage: Stage[Event, MemberReport]) -> None:
        zone = Zone(version.time_zone)
        self.db = db
        self.version = version
        self.written = positions_in(db, version)
        db.check()
        try:
            saved = db.select("SELECT body FROM checkpoint")
            checkpoint = stored.decode(zlib.decompress(saved[0][0]), Checkpoint) if saved else Checkpoint()
            self.tracker = Tracker(stage, bytes(checkpoint.tracker))
        except (ValueError, zlib.error) as error:
            raise Damaged(f"the checkpoint cannot be read: {error}") from None
        self.seen = {name: checkpoint.positions.get(name, Position()) for name in INFLOWS}
        self.source_state = bytes(checkpoint.source)
        self.highest = self._highest_numbers()
        self.writer = EventWriter(zone, typed=False, targets=(*public.FEED_EVENTS, *public.SUPERVISION_EVENTS))
        self.rows = EventRows(self.highest["trades"])
        self.requests = RequestRows(ReportWriter(zone))
        self.prints: list[Row] = []
        self.notices: list[Row] = []
        self.findings: list[Row] = []
        self.candles = CandleChanges()

    def take_events(self, batch: list[Event], position: Position) -> None:
        reports, outcomes = self.tracker.take_events(batch, position.seq)
        self.rows.add_reports(reports, self.written["events"].seq)
        self._add_outcomes(outcomes)
        self.seen["events"] = position

    def take_feed(self, updates: list[Update], position: Position) -> None:
        after: int = self.written["feed"].seq
        for update in updates:
            event = update.event
            if isinstance(event, Print) and event.seq > after:
                self.prints.append(print_row(update.number, event))
                self.candles.add(event)
            elif not isinstance(event, NativeEvent) and event.seq > after:
                number = self.highest["notices"] + len(self.notices) + 1
                self.notices.append((number, event.at, name_of(event), event.symbol, self._text(event)))
        self.seen["feed"] = position

    def take_supervision(self, batch: list[Event], position: Position) -> None:
        for event in batch:
            is_live = isinstance(event, (events.LiveOtr, events.LivePresence))
            if event.seq > self.written["supervision"].seq and isinstance(event, FINDINGS) and not is_live:
                head = (self.highest["findings"] + len(self.findings) + 1, event.at, name_of(event), event.symbol)
                member, id = getattr(event, "member", None), getattr(event, "id", None)
                self.findings.append((*head, member, self._text(event), id))
        self._add_outcomes(self.tracker.take_supervision(batch, position.seq))
        self.seen["supervision"] = position

    def _add_outcomes(self, outcomes: list[Outcome]) -> None:
        after: int = self.written["events"].seq
        for outcome in outcomes:
            seq = outcome.command.seq
            if not outcome.request or outcome.request.startswith((ONCE, RESENT)):
                continue
            if not outcome.is_late and (seq > after or self._was_open(outcome)):
                self.requests.add(outcome)

    def _was_open(self, outcome: Outcome) -> bool:
        """Whether it still waited for supervision's ruling when the tables were last written."""
        is_referred = type(outcome.command) in CASE_COMMANDS and outcome.command.verdict is None
        return is_referred and outcome.command.seq > self.written["supervision"].seq

    def _text(self, event: Event) -> str:
        return stored.encode(self.writer.one(event)).decode()

    def commit(self) -> bool:
        """False if there was nothing to write."""
        db, rows = self.db, self.rows
        moved = {name: seen for name, seen in self.seen.items() if _is_past(seen, self.written[name])}
        if not moved:
            return False
        with db.transaction():
            for name, seen in moved.items():
                move = "UPDATE positions SET seq = ?, mark = ? WHERE name = ? AND seq = ?"
                if not db.execute(move, seen.seq, seen.mark, name, self.written[name].seq):
                    positions_in(db, self.version)
                    raise Unavailable("the tables are not as this process left them")
            db.insert("orders", rows.orders())
            db.execute_many(CHANGE_ORDER, rows.changes())
            db.insert("trades", rows.trades)
            db.insert("corrections", list(rows.corrections.values()))
            db.insert("reports", rows.reports)
            db.insert("other_ids", rows.other_ids)
            self.requests.write(db)
            db.insert("prints", self.prints)
            db.insert("notices", self.notices)
            db.insert("findings", self.findings)
            self.candles.write(db)
            anchors.add(db)
        self.written |= moved
        self.highest["orders"] = max(rows.new_orders, default=self.highest["orders"])
        self.highest["trades"] = rows.trade_count
        self.highest["notices"] += len(self.notices)
        self.highest["findings"] += len(self.findings)
        self.rows, self.requests = EventRows(rows.trade_count), RequestRows(self.requests.writer)
        self.candles = CandleChanges()
        self.prints, self.notices, self.findings = [], [], []
        return True

    def check(self) -> None:
        """Raises Damaged if a table has been emptied, or has lost its newest rows."""
        self.db.check()
        anchors.check(self.db)
        for table, number in self._highest_numbers().items():
            if number != self.highest[table]:
                raise Damaged(f"the table {table} has lost rows")

    def _highest_numbers(self) -> dict[str, int]:
        return {table: self.db.select(f"SELECT max(number) FROM {table}")[0][0] or 0 for table in COUNTED}

    def save_checkpoint(self, source_state: Callable[[], bytes]) -> None:
        """Also forgets the answers that nobody can ask for any more."""
        self.commit()
        checkpoint = Checkpoint(self.seen, Raw(self.tracker.snapshot()), Raw(source_state()))
        body, db = zlib.compress(stored.encode(checkpoint), 1), self.db
        with db.transaction():
            db.execute("DELETE FROM checkpoint")
            db.insert("checkpoint", [(body,)])
            oldest = self.tracker.state.at - ANSWERS_KEPT_NS
            kept = db.select("SELECT seq FROM requests WHERE at >= ? ORDER BY seq LIMIT 1", oldest)
            anchors.release(db, "requests")
            db.execute("DELETE FROM requests WHERE seq < ?", kept[0][0] if kept else self.seen["events"].seq + 1)
            anchors.add(db)


FINDINGS: Final[Any] = events.Figure | events.Case


def _is_past(seen: Position, written: Position) -> bool:
    return bool(seen.seq > written.seq or (seen.seq == written.seq and seen.mark != written.mark))
