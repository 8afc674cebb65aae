"""A session's hours (5/2020 §3.2), and the random ends of its auctions."""

from hashlib import blake2b

from corro_matching.state import Pause, Timetable
from corro_messages.commands import Secret
from corro_messages.units import ONE, SECOND
from corro_reference.register import Register
from corro_reference.security import Security
from corro_rulebook.schema import LAST_SECOND, Continuous


def random_end(secret: Secret | None, symbol: str, scheduled_end: int, most_seconds: int) -> int:
    """Whole milliseconds, from a keyed hash that anyone can repeat once the secret is published."""
    if secret is None:
        return 0
    if secret.random_end is not None:
        return min(max(secret.random_end, 0) * (SECOND // ONE), most_seconds * SECOND)
    digest = blake2b(f"{symbol}|{scheduled_end}".encode(), key=bytes.fromhex(secret.secret), digest_size=8).digest()
    return int.from_bytes(digest, "big") % (most_seconds * 1000 + 1) * (SECOND // 1000)


def real_end(security: Security, register: Register, scheduled_end: int) -> int:
    secret = register.state.secrets.get(register.today)
    return scheduled_end + random_end(secret, security.symbol, scheduled_end, security.rulebook.random_end_seconds)


def by_midnight(security: Security, register: Register, scheduled_end: int) -> int:
    """However supervision lengthens it, an auction ends on its own day, random end included."""
    return min(scheduled_end, register.midnight - (security.rulebook.random_end_seconds + 1) * SECOND)


def ends(security: Security, register: Register, scheduled_end: int) -> tuple[int, int]:
    return scheduled_end, real_end(security, register, scheduled_end)


def plan(security: Security, register: Register) -> Timetable | None:
    """Today's timetable, if there is a session."""
    today, calendar, rules = register.today, register.calendar, security.rules
    if not calendar.is_session(today):
        return None
    half_day = security.rulebook.is_half_day(today)
    early = register.early_start_ns(security)
    if isinstance(rules, Continuous):
        opens = calendar.instant(today, rules.open) - early
        opening = (opens, opens) if rules.opening_auction == rules.open else ends(security, register, opens)
        closing_auction, closing = _plan_closing(security, register, rules, half_day)
        return Timetable(
            register.session_start(security),
            [opening, closing],
            closing_auction,
            _plan_pauses(security, register, rules, closing_auction),
        )
    hours = rules.half_day_fixings if half_day else rules.fixings
    second = rules.half_day_second_fixing if half_day else rules.second_fixing
    if security.terms.second_fixing and second is not None:
        hours = [*hours, second]
    auctions = [ends(security, register, calendar.instant(today, hour)) for hour in hours]
    return Timetable(register.session_start(security), auctions)


def _plan_pauses(security: Security, register: Register, rules: Continuous, closing_auction: int) -> list[Pause]:
    """A half day cuts them short at its closing auction."""
    today, calendar, pauses = register.today, register.calendar, []
    for hours in sorted([*rules.intraday_auctions, *rules.breaks]):
        start, until = calendar.instant(today, hours[0]), min(calendar.instant(today, hours[1]), closing_auction)
        if hours in rules.breaks:
            pauses.append(Pause("break", start, until, until))
        else:
            pauses.append(Pause("intraday_auction", start, until, real_end(security, register, until)))
    return [pause for pause in pauses if pause.start < closing_auction]


def _plan_closing(
    security: Security, register: Register, rules: Continuous, half_day: bool
) -> tuple[int, tuple[int, int]]:
    """The closing auction's start and ends. Where there is none, all three are the close."""
    today, calendar, closing, close = register.today, register.calendar, rules.closing_auction, rules.close
    if half_day:
        closing, close = rules.half_day_closing_auction or closing, rules.half_day_close or close
    last = calendar.instant(today, close)
    if closing == close:
        last = register.midnight - 1 if close == LAST_SECOND else last
        return last, (last, last)
    start, seconds = calendar.instant(today, closing), register.auction_seconds(security, "closing_seconds")
    if seconds is not None:
        last = by_midnight(security, register, start + seconds * SECOND)
    return start, ends(security, register, last)
