"""The day that a regulator's file is for, and the codes that it needs."""

import datetime as dt
from collections.abc import Callable
from functools import lru_cache

from corro_matching.stage import Matching
from corro_messages import events
from corro_messages.commands import Clock
from corro_messages.errors import CorroError
from corro_messages.native.base import NativeCommand
from corro_replay.stored_log import StoredLog


def last_session(log: StoredLog) -> dt.date:
    """No order decides whether a session opens, so none is played."""
    matching, last = Matching(), None
    for records in log.records():
        played = [record.command for record in records if not isinstance(record.command, NativeCommand)]
        end = records[-1].command
        for event in matching.apply([*played, Clock(seq=end.seq, at=end.at)]):
            last = event.date if type(event) is events.Opened else last
    if last is None:
        raise CorroError("the log has no session yet")
    return last


@lru_cache(10_000)
def valid(check: Callable[[str], str], code: str | None) -> str | None:
    """A scenario may have given any text as a code."""
    try:
        return None if code is None else check(code)
    except ValueError:
        return None
