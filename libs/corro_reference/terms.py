"""Which terms a listing may have."""

from typing import Final

from msgspec import UNSET, structs

from corro_messages.commands import Listing, Refusal, Set
from corro_messages.units import HUNDRED_PERCENT
from corro_reference.security import band_of, refusal
from corro_rulebook.schema import Rulebook

POSITIVE: Final = (
    "reference_price",
    "tick",
    "lot",
    "static_range",
    "dynamic_range",
    "max_quantity",
    "max_value",
    "max_deviation",
    "min_price",
    "max_price",
    "confirm_from",
    "redemption_limit",
    "max_nav_change",
)
NAV_TERMS: Final = ("subscription_fee", "redemption_discount")
HEDGE_FUND_TERMS: Final = ("subscription_notice_days", "redemption_notice_days", "redemption_limit")
NOT_TERMS: Final = ("seq", "at", "origin", "verdict", "symbol", "start", "note")


def changed(terms: Listing, change: Set) -> Listing:
    given = {name: value for name, value in structs.asdict(change).items() if value is not UNSET}
    return structs.replace(terms, **{name: value for name, value in given.items() if name not in NOT_TERMS})


def check_terms(terms: Listing, rulebook: Rulebook) -> Refusal | None:
    return _check_figures(terms, rulebook) or _check_availability(terms, rulebook)


def _check_figures(terms: Listing, rulebook: Rulebook) -> Refusal | None:
    for name in POSITIVE:
        value = getattr(terms, name)
        if value is not None and value <= 0:
            return refusal(rulebook, "invalid", "", f"`{name}` must be above 0")
    for name in ("adt", "midpoint_minimum"):
        if getattr(terms, name) < 0:
            return refusal(rulebook, "invalid", "", f"`{name}` cannot be negative")
    for name in NAV_TERMS:
        if not 0 <= getattr(terms, name) <= HUNDRED_PERCENT:
            return refusal(rulebook, "invalid", "nav", f"`{name}` is a percentage from 0 to 100")
    if terms.min_price is not None and terms.max_price is not None and terms.min_price > terms.max_price:
        return refusal(rulebook, "invalid", "thresholds", "`min_price` cannot be above `max_price`")
    bands = len(rulebook.ticks[0]) - 1
    if terms.tick is None and band_of(terms, rulebook) > bands:
        return refusal(rulebook, "invalid", "tick", f"`liquidity_band` goes from 1 to {bands}")
    return None


def _check_availability(terms: Listing, rulebook: Rulebook) -> Refusal | None:
    kind = terms.kind or rulebook.kinds[0]
    if terms.mode is not None and terms.mode not in rulebook.modes and not rulebook.overrides_mode:
        text = f"{terms.segment} has no {terms.mode} mode; use {' or '.join(rulebook.modes)}"
        return refusal(rulebook, "not_available", "session", text)
    if kind not in rulebook.kinds:
        text = f"{terms.segment} lists no {kind}; its kinds are {', '.join(rulebook.kinds)}"
        return refusal(rulebook, "not_available", "scope", text)
    if (kind == "right") != (terms.parent is not None):
        return refusal(rulebook, "invalid", "tick", "a right, and only a right, names its share as `parent`")
    for name in (*NAV_TERMS, "max_nav_change"):
        if getattr(terms, name) and (rulebook.nav is None or kind not in rulebook.nav.kinds):
            return refusal(rulebook, "not_available", "nav", f"`{name}` is only for funds that deal at their NAV")
    for name in HEDGE_FUND_TERMS:
        if getattr(terms, name) and kind != "hedge_fund":
            return refusal(rulebook, "not_available", "hedge_fund", f"`{name}` is only for hedge funds")
    return None
