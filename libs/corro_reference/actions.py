"""Corporate actions (5/2020 §5.1): what one needs, and what it does to a price and to a listing's terms."""

import datetime as dt
from typing import Final

from msgspec import structs

from corro_messages.commands import CorporateAction, Listing, Refusal, WithdrawCorporateAction
from corro_messages.units import MAX_PRICE, MAX_QUANTITY, ONE, half_up, money
from corro_reference.security import Security
from corro_reference.state import ListingState

PRICE_STEP: Final = 100  # 4 decimals
FIGURES: Final = ("amount", "new_shares", "old_shares", "price")
NEEDS: Final = {
    "dividend": ["amount"],
    "split": ["new_shares", "old_shares"],
    "rights_issue": ["new_shares", "old_shares", "price"],
}
IN_SHARES: Final = ("shares", "max_quantity")
IN_PRICE: Final = ("min_price", "max_price")


def check(security: Security, action: CorporateAction, today: dt.date, has_started: bool) -> Refusal | None:
    needs = NEEDS[action.kind]
    if [name for name in FIGURES if getattr(action, name) is not None] != needs:
        names = ", ".join([f"`{name}`" for name in needs])
        return security.refusal("invalid", "reference_price", f"a {action.kind} takes {names}, and no other figure")
    if action.date < today or (action.date == today and has_started):
        text = f"it is too late for {action.date}; use a later `date`, or `set` the reference price"
        return security.refusal("wrong_phase", "reference_price", text)
    return None


def check_duplicate(security: Security, action: CorporateAction, pending: list[CorporateAction]) -> Refusal | None:
    """A date has one split and one rights issue. It may have an ordinary and an extraordinary dividend."""
    for other in pending:
        if (other.date, other.kind, other.amount) == (action.date, action.kind, action.amount):
            text = f"{in_words(other)} from {other.date} is already pending; `withdraw_corporate_action` removes it"
            return security.refusal("duplicate_id", "reference_price", text)
    return None


def is_named(action: CorporateAction, withdrawal: WithdrawCorporateAction) -> bool:
    return (
        action.date == withdrawal.date
        and withdrawal.kind in (None, action.kind)
        and withdrawal.amount in (None, action.amount)
    )


def adjusted(price: int, action: CorporateAction) -> int:
    new, old = action.new_shares or 1, action.old_shares or 1
    if action.kind == "dividend":
        price -= action.amount or 0
    elif action.kind == "split":
        price = half_up(price * old, new, PRICE_STEP)
    else:  # a right to buy above the market is worth nothing
        price = min(price, half_up(price * old + (action.price or 0) * new, old + new, PRICE_STEP))
    return min(max(price, PRICE_STEP), MAX_PRICE * ONE)


def in_words(action: CorporateAction) -> str:
    if action.kind == "dividend":
        return f"a dividend of {money(action.amount or 0)}"
    terms = f"{action.new_shares} for {action.old_shares}"
    return (
        f"a split of {terms}" if action.kind == "split" else f"a rights issue of {terms} at {money(action.price or 0)}"
    )


def due(listing: ListingState, today: dt.date) -> list[CorporateAction]:
    return [split for split in listing.splits if split.date <= today]


def rescale(listing: ListingState, before: list[CorporateAction], now: list[CorporateAction]) -> None:
    """Today's splits have changed. A term that supervision has set since they were applied stays as it is."""
    if before != now:
        unsplit = listing.unsplit = listing.unsplit or listing.terms
        old, new = _split_terms(unsplit, before), _split_terms(unsplit, now)
        kept = {name: new[name] for name in new if getattr(listing.terms, name) == old[name]}
        listing.terms = structs.replace(listing.terms, **kept)


def _split_terms(terms: Listing, splits: list[CorporateAction]) -> dict[str, int]:
    figures = {name: value for name in (*IN_SHARES, *IN_PRICE) if (value := getattr(terms, name)) is not None}
    for split in splits:
        for name, value in figures.items():
            in_shares = half_up(value * (split.new_shares or 1), split.old_shares or 1)
            figures[name] = adjusted(value, split) if name in IN_PRICE else min(max(in_shares, 1), MAX_QUANTITY)
    return figures
