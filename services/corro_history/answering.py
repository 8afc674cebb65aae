"""Answers a gateway's questions, each once the tables hold all that the asker may have been told."""

import asyncio
import logging
import os
import time
from collections.abc import Awaitable, Callable, Mapping
from inspect import isawaitable
from typing import Any, NamedTuple

from corro_api import calls, queries
from corro_api.answers import Answer, Refused, refusal
from corro_history import anchors
from corro_history.database import Damaged, Database, Unavailable
from corro_history.lookups import Lookups
from corro_history.pages import Pages
from corro_history.recorder import positions_in
from corro_history.recording import Recording
from corro_history.state import Position
from corro_messages.clock import Zone
from corro_messages.commands import Version

LONGEST_PAUSE_SECONDS = 0.2
QUIET_SECONDS = 60
WAIT_SECONDS = 4
FIRST_WAIT_SECONDS = 10
"""From this process's start: then it is more likely starting than behind."""

log = logging.getLogger("corro")


class Topic(NamedTuple):
    """A kind of question: its parameters, the inflow that it reads, and what answers it, now or later."""

    query: type[queries.Query]
    inflow: str | None
    answer: Callable[..., Answer | Awaitable[Answer]]


HasAll = Callable[[Position], bool]


class Answering:
    """`recording` is this process's own, if it has one.

    Where other gateways answer too, `all_answered` gives a test of whether a position in the events holds all theirs.
    """

    def __init__(
        self,
        db: Database,
        version: Version,
        recording: Recording | None,
        topics: Mapping[str, Topic],
        all_answered: Callable[[], Awaitable[HasAll]] | None = None,
    ) -> None:
        self.db = db
        self.version = version
        self.recording = recording
        self.all_answered = all_answered
        self.patient_until = time.monotonic() + FIRST_WAIT_SECONDS
        self.quiet_until = 0.0
        self.watch: asyncio.Task[None] | None = None
        pages = Pages(db, Zone(version.time_zone))
        lookups = Lookups(db, pages.writer)
        self.topics = {
            "orders": Topic(queries.Orders, "events", pages.orders),
            "order": Topic(queries.OneOrder, "events", pages.order),
            "reports": Topic(queries.Reports, "events", pages.reports),
            "fills": Topic(queries.Reports, "events", pages.fills),
            "trades": Topic(queries.Reports, "events", pages.trades),
            "stored_reports": Topic(queries.Query, "events", lookups.stored_reports),
            "stored_fills": Topic(queries.Query, "events", lookups.stored_fills),
            "first_answers": Topic(queries.Query, "events", lookups.first_answers),
            "prints": Topic(queries.Since, "feed", pages.prints),
            "instrument_events": Topic(queries.InstrumentEvents, "feed", pages.instrument_events),
            "notices": Topic(queries.Notices, "feed", pages.notices),
            "candles": Topic(queries.Candles, "feed", pages.candles),
            "findings": Topic(queries.Findings, "supervision", pages.findings),
            "bulletin_dates": Topic(queries.Query, None, pages.bulletin_dates),
            "bulletin": Topic(queries.Query, None, pages.bulletin),
            "clearing_file": Topic(queries.OneDay, None, pages.clearing_file),
            **topics,
        }

    async def serve(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        """Until the gateway has gone."""
        running: set[asyncio.Task[None]] = set()

        async def reply(question: calls.Question) -> None:
            answer = await self.answer(question)
            if not writer.is_closing():
                calls.write(writer, calls.Reply(question.number, answer))
            os.sched_yield()  # a gateway that has woken on this processor would wait some milliseconds for its turn

        while (question := await calls.read(reader, calls.Question)) is not None:
            running.add(task := asyncio.create_task(reply(question)))
            task.add_done_callback(running.discard)
        for task in running:
            task.cancel()

    async def answer(self, question: calls.Question) -> Answer:
        topic = self.topics[question.name]
        try:
            return await self._answer_in_time(topic, topic.query.read(question.parameters), question)
        except Refused as refused:
            return refused.answer
        except Exception:
            log.exception("history could not answer a question about %s", question.name)
            return refusal(503, "history_unavailable", "history could not answer this; its log says why")

    async def _answer_in_time(self, topic: Topic, query: queries.Query, question: calls.Question) -> Answer:
        has_all = await self.all_answered() if self.all_answered and topic.inflow else None
        give_up, wanted = max(time.monotonic() + WAIT_SECONDS, self.patient_until), question.seq
        while True:
            positions, cause = None, ""
            try:
                positions = self._positions()
                if has_all is not None and has_all(positions["events"]):
                    has_all, wanted = None, max(wanted, positions["events"].seq)
                if topic.inflow is None or (has_all is None and positions[topic.inflow].seq >= wanted):
                    anchors.check(self.db)
                    found: Any = topic.answer(query, **question.known)
                    return await found if isawaitable(found) else found  # type: ignore[no-any-return]
                reason, text = "history_behind", f"history has come to record {positions[topic.inflow].seq} of {wanted}"
            except Damaged as error:
                reason, text = "history_behind", "history is being built from the events"
                if self.recording is not None and self.recording.recorder is not None:
                    self.recording.damage = error
            except Unavailable as error:
                cause = "" if self.recording is not None and self.recording.recorder is None else str(error)
                reason, text = "history_unavailable", "history's database cannot be used, and the venue's log says why"
            if time.monotonic() > give_up:
                self._warn(cause)
                return refusal(503, reason, f"{text}; trading goes on, so try this again later")
            if self.watch is None or self.watch.done():
                self.watch = asyncio.create_task(self._until_moved(positions))
            await asyncio.shield(self.watch)

    def _warn(self, cause: str) -> None:
        if cause and time.monotonic() >= self.quiet_until:
            log.warning("history cannot answer: %s", cause)
            self.quiet_until = time.monotonic() + QUIET_SECONDS

    def _positions(self) -> dict[str, Position]:
        if self.recording is not None and self.recording.recorder is None:
            raise Unavailable(self.recording.trouble)  # until it has seen that the tables are this log's
        return positions_in(self.db, self.version)

    async def _until_moved(self, positions: dict[str, Position] | None) -> None:
        """Or for a moment. All who wait share this one look at the tables."""
        pause, end = 0.001, time.monotonic() + LONGEST_PAUSE_SECONDS
        while (left := end - time.monotonic()) > 0:
            if self.recording is not None:
                self.recording.schedule.hurry()
            await asyncio.sleep(min(pause, left))
            pause *= 1.2
            try:
                if self._positions() != positions:
                    return
            except (Damaged, Unavailable):
                pause *= 4  # each look may be an attempt to connect
