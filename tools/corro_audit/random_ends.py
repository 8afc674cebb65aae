"""Repeats each auction's random end as an outsider would: from the published secret, with none of matching's code."""

import datetime as dt
from hashlib import blake2b
from typing import NamedTuple

from corro_messages import commands, events
from corro_messages.errors import BrokenLog
from corro_messages.feed import SecretNotice, rare, rare_updates
from corro_messages.units import SECOND, decimal_text
from corro_reference.register import Register
from corro_reference.state import RegisterState
from corro_replay.pipeline import Output

MILLISECOND = SECOND // 1000
FOLLOWED = frozenset([events.Passed, events.Phase, events.AuctionEnded])


class End(NamedTuple):
    """`secrets` are the day's whose hashes were out when the auction's end was announced; a reopening adds one."""

    event: events.AuctionEnded
    date: dt.date
    scheduled: int
    most_seconds: int
    secrets: list[commands.Secret]

    def follows_from(self, secret: commands.Secret) -> bool:
        if secret.random_end is not None:
            delay = min(max(secret.random_end, 0) * 1000, self.most_seconds * SECOND)
        else:
            message = f"{self.event.symbol}|{self.scheduled}".encode()
            digest = blake2b(message, key=bytes.fromhex(secret.secret), digest_size=8).digest()
            delay = int.from_bytes(digest, "big") % (self.most_seconds * 1000 + 1) * MILLISECOND
        return self.event.at == self.scheduled + delay

    def fault(self) -> BrokenLog:
        event = self.event
        auction, late = f"{event.symbol}'s {event.phase.replace('_', ' ')}", (event.at - self.scheduled) // 1000
        return BrokenLog(
            event.seq, f"ends {auction} {decimal_text(late)} s past its time, which no published secret gives"
        )


class RandomEnds:
    def __init__(self) -> None:
        self.register = Register(RegisterState())
        self.committed: dict[dt.date, list[commands.Secret]] = {}
        self.revealed: set[tuple[dt.date, str]] = set()
        self.running: dict[str | None, tuple[int, list[commands.Secret]]] = {}
        self.waiting: list[End] = []
        self.checked = 0
        self.fixed = 0

    def check(self, output: Output) -> None:
        """Raises BrokenLog for an end that the secrets, once they are out, do not give."""
        register = self.register
        for event in [event for event in rare(output.events) if type(event) in FOLLOWED]:
            register.advance(event.at)
            if type(event) is events.Passed:
                register.apply(event.command)
                if type(event.command) is commands.Secret:
                    self.committed.setdefault(event.command.date, []).append(event.command)
            elif type(event) is events.Phase and event.until is not None:
                self.running[event.symbol] = (event.until, list(self.committed.get(register.today, ())))
            elif type(event) is events.AuctionEnded and not self._is_batch(event):
                cause = output.records[event.seq - output.records[0].command.seq].command
                if not (type(cause) is commands.Uncross and (cause.at, cause.symbol) == (event.at, event.symbol)):
                    self._note(event)
        notices = [event for event in rare_updates(output.updates) if type(event) is SecretNotice]
        if revealed := [(notice.date, notice.secret) for notice in notices if notice.secret is not None]:
            self.revealed.update(revealed)
            self.waiting = [end for end in self.waiting if not self._settle(end, max(revealed)[0])]

    def _is_batch(self, event: events.AuctionEnded) -> bool:
        """These end on the dot, but for the last before a fixing's hour."""
        return event.phase == "batch_auction" and event.at < self.running[event.symbol][0]

    def _note(self, event: events.AuctionEnded) -> None:
        scheduled, secrets = self.running[event.symbol]
        most_seconds = self.register.securities[event.symbol or ""].rulebook.random_end_seconds
        end = End(event, self.register.today, scheduled, most_seconds, secrets)
        if not secrets or any(secret.random_end is not None and end.follows_from(secret) for secret in secrets):
            self.fixed += 1
        else:
            self.waiting.append(end)

    def _settle(self, end: End, latest: dt.date) -> bool:
        known = [secret for secret in end.secrets if (end.date, secret.secret) in self.revealed]
        if any(end.follows_from(secret) for secret in known):
            self.checked += 1
            return True
        if len(known) == len(end.secrets) or end.date < latest:
            raise end.fault()
        return False
