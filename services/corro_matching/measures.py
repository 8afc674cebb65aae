"""Measures on the reference price: corporate actions (5/2020 §5.1), and a new listing's own (§6.2.4.5.1)."""

from typing import Final

from corro_matching.instrument import Instrument
from corro_messages.commands import CorporateAction, ListingMeasures, Refusal
from corro_messages.units import MAX_PRICE, ONE, decimal_text, half_up, money

PRICE_STEP: Final = 100  # 4 decimals
FIGURES: Final = ("amount", "new_shares", "old_shares", "price")
NEEDS: Final = {
    "dividend": ["amount"],
    "split": ["new_shares", "old_shares"],
    "rights_issue": ["new_shares", "old_shares", "price"],
}


def help_listing(instrument: Instrument, command: ListingMeasures) -> Refusal | None:
    security, session, ranges = instrument.security, instrument.session, instrument.ranges
    price, percent = command.reference_price, command.static_range
    if not security.rulebook.powers.listing_measures:
        return security.refusal("not_available", "", "this rulebook has no special measures for a new listing")
    if not instrument.in_auction or session.has_traded or ranges.last:
        text = "these measures are for an auction before a share's first price; use `set`"
        return security.refusal("wrong_phase", "listing_measures", text)
    figures = [figure for figure in (price, percent) if figure is not None]
    if not (figures or command.first_price_is_reference) or min(figures or [1]) <= 0:
        text = "give a `reference_price` or a `static_range` above 0, or `first_price_is_reference`"
        return security.refusal("invalid", "listing_measures", text)
    said = []
    if price is not None:
        ranges.reference = ranges.static = price
        said.append(f"the reference price is {money(price)}")
    if percent is not None:
        ranges.special_range = percent
        said.append(f"the static range is {decimal_text(percent)}% for this session")
    if command.first_price_is_reference:
        session.first_price_is_reference = True
        said.append("the first price will be the session's reference price")
    instrument.move_static(ranges.static)
    instrument.notify("listing_measures", "; ".join(said))
    return None


def plan_corporate_action(instrument: Instrument, action: CorporateAction) -> Refusal | None:
    security, session, today = instrument.security, instrument.session, instrument.register.today
    needs = NEEDS[action.kind]
    if [name for name in FIGURES if getattr(action, name) is not None] != needs:
        names = ", ".join([f"`{name}`" for name in needs])
        return security.refusal("invalid", "reference_price", f"a {action.kind} takes {names}, and no other figure")
    if action.date < today or (action.date == today and session.started):
        text = f"it is too late for {action.date}; use a later `date`, or `set` the reference price"
        return security.refusal("wrong_phase", "reference_price", text)
    price = session.previous_close or instrument.ranges.reference
    if (action.amount is not None and not 0 < action.amount < price) or (action.price or 0) < 0:
        text = f"a dividend must be above 0 and below the share's {money(price)}, and a `price` cannot be negative"
        return security.refusal("invalid", "reference_price", text)
    session.actions.append(action)
    text = f"{_in_words(action)} from {action.date}: the reference price will be adjusted, and all orders cancelled"
    instrument.notify("corporate_action", text)
    return None


def take_corporate_actions(instrument: Instrument, usual: int, chosen: int | None) -> int:
    """The starting session's reference price. One that supervision has `chosen` needs no adjustment."""
    session, fund, today = instrument.session, instrument.fund, instrument.register.today
    due = [action for action in session.actions if action.date <= today]
    if not due:
        return chosen or usual
    session.actions = [action for action in session.actions if action.date > today]
    price = usual
    for action in due:
        price = _adjusted(price, action)
        if fund.nav is not None:
            fund.nav = _adjusted(fund.nav, action)
    for order in instrument.orders():
        instrument.cancel(order, "corporate_action")
    price, causes = chosen or price, " and ".join([_in_words(action) for action in due])
    instrument.notify("reference_price", f"after {causes}, the reference price is {money(price)}, not {money(usual)}")
    return price


def _adjusted(price: int, action: CorporateAction) -> int:
    new, old = action.new_shares or 1, action.old_shares or 1
    if action.kind == "dividend":
        price -= action.amount or 0
    elif action.kind == "split":
        price = half_up(price * old, new, PRICE_STEP)
    else:  # a right to buy above the market is worth nothing
        price = min(price, half_up(price * old + (action.price or 0) * new, old + new, PRICE_STEP))
    return min(max(price, PRICE_STEP), MAX_PRICE * ONE)


def _in_words(action: CorporateAction) -> str:
    if action.kind == "dividend":
        return f"a dividend of {money(action.amount or 0)}"
    terms = f"{action.new_shares} for {action.old_shares}"
    return (
        f"a split of {terms}" if action.kind == "split" else f"a rights issue of {terms} at {money(action.price or 0)}"
    )
