"""After an outage, no auction uncrosses on a book that nobody could reach (5/2020 §13.2)."""

import datetime as dt

from corro_messages.commands import HaltMarket
from corro_messages.units import SECOND
from corro_reference.calendar import ONE_DAY
from corro_reference.register import Register
from corro_rulebook.schema import Rulebook


def outage_halt(
    register: Register, last: int, now: int, limit_ns: int, in_session: bool | None = None
) -> HaltMarket | None:
    """The halt to log first, if more than `limit_ns` of session time has passed since the `last` logged time.

    `in_session` says whether any instrument's session was running then, where that is known.
    """
    if now - last <= limit_ns or not register.securities:
        return None
    calendar, securities = register.calendar, register.securities.values()
    opens = min(security.rules.first_hour() for security in securities)
    rulebooks = {id(security.rulebook): security.rulebook for security in securities}.values()
    day, silent = calendar.date_at(last), 0
    if in_session:  # supervision may have moved its hours
        silent, day = min(now, calendar.instant(day + ONE_DAY, dt.time())) - last, day + ONE_DAY
    elif in_session is not None and last >= calendar.instant(day, opens):
        day += ONE_DAY
    while silent <= limit_ns and (start := calendar.instant(day, opens)) < now:
        if calendar.is_session(day):
            silent += max(
                min(now, calendar.instant(day, max(_end_of(day, each) for each in rulebooks))) - max(last, start), 0
            )
        day += ONE_DAY
    if silent <= limit_ns:
        return None
    return HaltMarket(note=f"the venue was out for {(now - last) // SECOND} s, in a session (5/2020 §13.2)", at=last)


def _end_of(day: dt.date, rulebook: Rulebook) -> dt.time:
    """When every auction has ended, extension and random ends included."""
    seconds = rulebook.latest_end_seconds()
    usual = dt.time(seconds // 3600, seconds // 60 % 60, seconds % 60)
    overrun = 2 * rulebook.random_end_seconds + (
        rules.extension_seconds + rules.at_last_seconds if (rules := rulebook.continuous) else 0
    )
    end = dt.datetime.combine(day, rulebook.cut_short(day, usual)) + dt.timedelta(seconds=overrun)
    return min(end, dt.datetime.combine(day, usual)).time()
