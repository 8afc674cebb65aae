"""What leaves the venue: the public feed, and each member's own reports."""

from corro_messages import events
from corro_messages.events import Event, SecretNotice
from corro_messages.fields import (
    BookSide,
)
from corro_messages.native.base import NativeEvent
from corro_messages.native.feed import Depth, MemberReport, OrderState, Print, Update

__all__ = [
    "BookSide",
    "Depth",
    "MemberReport",
    "OrderState",
    "Print",
    "SecretNotice",
    "Update",
    "joined",
    "rare",
    "rare_updates",
]


def rare(stream: list[Event]) -> list[Event]:
    """All but the frequent events."""
    return [event for event in stream if not isinstance(event, NativeEvent)]


def rare_updates(updates: list[Update]) -> list[Event]:
    return [update.event for update in updates if not isinstance(update.event, NativeEvent)]


def joined(stream: list[Event], updates: list[Update], findings: list[Event]) -> list[Event]:
    """Off-book's stream, the day's figures and supervision's findings, in the one order in which they are stored."""
    if not updates and not findings:
        return stream
    others = [event for event in rare_updates(updates) if type(event) is events.Day] + findings
    return sorted(stream + others, key=_moment) if others else stream


def _moment(event: Event) -> tuple[int, int]:
    return event.seq, event.at
