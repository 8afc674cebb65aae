"""Joins the events of several matching services into the stream that a single one would have given."""

from itertools import chain, groupby
from operator import attrgetter

from corro_messages.events import Done, Due, Event, Passed, Received, Rejected

PLACE = {Received: 0, Passed: 2, Done: 2, Rejected: 2}


def merge(streams: list[list[Event]]) -> list[Event]:
    """The streams cover the same commands. For each: what fell due, by time and symbol; then its outcome."""
    speaking = [stream for stream in streams if stream]
    if len(speaking) == 1:
        return [event for event in speaking[0] if type(event) is not Due]
    parts: dict[int, list[list[Event]]] = {}
    for stream in speaking:
        for seq, events in groupby(stream, attrgetter("seq")):
            parts.setdefault(seq, []).append(list(events))
    return list(chain.from_iterable(_join(parts[seq]) for seq in sorted(parts)))


def _join(parts: list[list[Event]]) -> list[Event]:
    due: list[Event] = []
    outcome: list[Event] = []
    for events in parts:
        mark = next((index for index, event in enumerate(events) if type(event) is Due), -1)
        due += events[: max(mark, 0)]
        outcome += events[mark + 1 :]
    if len(parts) > 1:
        due.sort(key=attrgetter("at", "symbol"))
        outcome.sort(key=_place)
    return due + outcome


def _place(event: Event) -> tuple[int, str]:
    place = PLACE.get(type(event), 1)
    return place, (event.symbol or "") if place == 1 else ""
