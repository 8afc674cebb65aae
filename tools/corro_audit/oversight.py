"""Supervision's papers: the notices for the regulator, and the reviews of which shares trade by fixing."""

import datetime as dt
from decimal import Decimal

from msgspec import Struct

from corro_messages import commands, events
from corro_messages.clock import Zone
from corro_messages.commands import Record
from corro_replay.pipeline import Replay
from corro_replay.stored_log import StoredLog, zone_of
from corro_reports.sheets import decimal


class Notice(Struct):
    id: str
    raised_at: str
    kind: str
    symbol: str | None
    member: str | None
    text: str
    rule: str | None
    ordered_by: str | None
    reason: str | None
    state: str
    sent_at: str | None
    sent_by: str | None


class Review(Struct):
    """`held` is false for the measures up to the log's end, which no review has taken yet."""

    date: dt.date
    held: bool
    symbol: str
    since: dt.date
    sessions: int
    daily_turnover: Decimal
    daily_trades: Decimal
    spread: Decimal | None
    rotation: Decimal | None
    frequency: Decimal
    mode: str
    implied_mode: str
    implied_band: int
    implied_adt: Decimal


def notices(log: StoredLog) -> list[Notice]:
    """Each as it stands at the log's end, in the order raised."""
    zone = zone_of(log)
    found: dict[str, Notice] = {}
    for output in map(Replay().apply, log.records()):
        for event in [event for event in output.events if type(event) is events.RegulatorNotice]:
            sent = (zone.write(event.at), event.by) if event.state == "sent" else (None, None)
            act = (event.kind, event.symbol, event.member, event.text, event.rule, event.ordered_by, event.reason)
            found[event.id] = Notice(event.id, zone.write(event.raised_at), *act, event.state, *sent)
    return list(found.values())


def reviews(log: StoredLog) -> list[Review]:
    """Those in the log, then what one would find at its end."""
    zone, replay, found, last = zone_of(log), Replay(), [], None
    for records in log.records():
        found += _reviews(replay.apply(records).events, zone, True)
        last = records[-1]
    if last is not None:
        asked = Record(commands.Review(seq=last.command.seq + 1, at=last.command.at), b"", b"")
        found += _reviews(replay.apply([asked]).events, zone, False)
    return found


def _reviews(batch: list[events.Event], zone: Zone, held: bool) -> list[Review]:
    return [
        Review(
            zone.moment(event.at).date(),
            held,
            event.symbol or "",
            event.since,
            event.sessions,
            decimal(event.daily_turnover),
            decimal(event.daily_trades),
            decimal(event.spread),
            decimal(event.rotation),
            decimal(event.frequency),
            event.mode,
            event.implied_mode,
            event.implied_band,
            decimal(event.implied_adt),
        )
        for event in batch
        if type(event) is events.Liquidity
    ]
