"""How much an instrument trades: the review of 5/2020 §8.3, and the midpoint's share under the volume cap (§7.3.1)."""

import datetime as dt
from typing import Final

from corro_messages import events
from corro_messages.events import Event
from corro_messages.fields import Mode
from corro_messages.units import ONE, decimal_text, half_up, millionths
from corro_reference.security import Security
from corro_supervision.activity import Activity
from corro_supervision.cases import Cases
from corro_supervision.ratios import TWO_DECIMALS, percent
from corro_supervision.state import Period

SESSIONS_A_YEAR: Final = 255


def month_of(day: dt.date) -> int:
    return day.year * 12 + day.month - 1


def add_session(period: Period, day: Activity) -> None:
    period.sessions += 1
    period.traded_sessions += int(day.trades + day.other_trades > 0)
    period.totals = [one + other for one, other in zip(Activity(period.totals).totals(), day.totals(), strict=True)]


def sample_spread(period: Period, ended: events.AuctionEnded) -> None:
    """Taken after each uncross, the one moment at which both modes have a book to compare."""
    if 0 < ended.bid < ended.ask:
        period.spreads += percent(2 * (ended.ask - ended.bid), ended.ask + ended.bid)
        period.samples += 1


def review(cases: Cases, cause: Event, period: Period | None, security: Security) -> None:
    """It proposes, and supervision decides with `set`."""
    if period is None or not period.sessions or len(security.rulebook.modes) < 2 or security.kind != "share":
        return
    rules, total, sessions, shares = (
        security.rulebook.review,
        Activity(period.totals),
        period.sessions,
        security.terms.shares,
    )
    turnover, trades = (
        half_up(total.turnover, sessions, TWO_DECIMALS),
        half_up(total.trades * ONE, sessions, TWO_DECIMALS),
    )
    spread = half_up(period.spreads, period.samples, TWO_DECIMALS) if period.samples else None
    rotation = None if shares is None else percent(total.volume * SESSIONS_A_YEAR, shares * sessions)
    frequency = percent(period.traded_sessions, sessions)
    passed = [
        turnover >= millionths(rules.daily_turnover),
        trades >= millionths(rules.daily_trades),
        spread is not None and spread <= millionths(rules.spread),
        frequency >= millionths(rules.frequency),
    ]
    if rotation is not None:
        passed.append(rotation >= millionths(rules.rotation))
    mode: Mode = "continuous" if 2 * sum(passed) > len(passed) else "fixing"
    band = 1 + len([least for least in rules.bands if total.trades + total.other_trades >= least * sessions])
    adt = half_up(total.turnover + total.other_turnover, sessions, TWO_DECIMALS)
    head = (cause.seq, cause.at, cause.symbol, period.since, sessions)
    cases.out.append(
        events.Liquidity(*head, turnover, trades, spread, rotation, frequency, security.mode, mode, band, adt)
    )
    if mode == security.mode:
        cases.mend(cause, "change_of_mode")
    else:
        text = (
            f"{security.symbol} reaches {sum(passed)} of {len(passed)} marks of liquidity, which suggests {mode} mode"
        )
        cases.stand(cause, "change_of_mode", text, security.rule("review"))


def tell_midpoint_share(
    cases: Cases, close: Event, today: Activity, months: dict[int, tuple[int, int]], security: Security
) -> None:
    midpoint = today.midpoint_volume + sum([month[0] for month in months.values()])
    volume = today.volume + today.other_volume
    share = percent(midpoint, volume + sum([month[1] for month in months.values()]))
    cap, suspended = millionths(security.rulebook.duties.midpoint_cap), security.terms.midpoint_suspended
    if midpoint:
        figures = (percent(today.midpoint_volume, volume), share, cap, suspended)
        cases.out.append(events.MidpointShare(close.seq, close.at, close.symbol, *figures))
    if share > cap and not suspended:
        text = f"midpoint trades are {decimal_text(share)}% of twelve months' volume; the cap is {decimal_text(cap)}%"
        cases.stand(close, "midpoint_cap", text, security.rule("midpoint"))
    else:
        cases.mend(close, "midpoint_cap")
