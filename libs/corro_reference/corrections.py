"""Cancelling or amending a trade (5/2020 §2). Matching and off-book each decide it for their own trades."""

from collections.abc import Callable
from typing import Literal

from corro_messages import stored
from corro_messages.commands import AmendTrade, CancelTrade, Command, Consent, Refusal
from corro_messages.events import FUND, Consented, Corrected, Trade
from corro_messages.units import money
from corro_messages.versions import Change
from corro_reference.register import Register
from corro_reference.security import Security

Consents = dict[str, dict[str, tuple[int, int]]]
"""For each trade, the price and quantity to which each party has agreed. A quantity of 0 cancels it."""


def is_off_book(trade_id: str) -> bool:
    return "-R" in trade_id


def decide(
    command: Consent | CancelTrade | AmendTrade,
    trade: Trade | None,
    consents: Consents,
    security: Security,
    register: Register,
    check: Callable[[Trade], Refusal | None],
) -> Consented | Corrected | Refusal:
    """`check` judges an amended trade as its stage would have judged it when it was made."""
    if trade is None or not trade.quantity:
        return _unknown(command.trade_id, security)
    parties = [(security.terms.manager or FUND) if name == FUND else name for name in (trade.buyer, trade.seller)]
    if isinstance(command, Consent) and command.member not in parties:
        return _unknown(command.trade_id, security)  # a stranger learns nothing of a deferred trade
    terms = (trade.price, 0)
    if isinstance(command, Consent) and command.decline:
        if command.price is not None or command.quantity is not None:
            return security.refusal("invalid", "correction", "`decline` takes no `price` or `quantity`")
        if not consents.pop(trade.trade_id, None):
            return security.refusal("no_consent", "correction", f"nobody has asked to correct {trade.trade_id}")
        terms = (trade.price, trade.quantity)
    elif isinstance(command, CancelTrade):
        if security.rulebook.powers.manifest_error_only and not command.manifest_error:
            text = "here only a trade with a manifest error can be cancelled; state it with `manifest_error`"
            return security.refusal("invalid", "correction", text)
    elif isinstance(command, AmendTrade) or command.price is not None or command.quantity is not None:
        price, quantity = command.price, command.quantity
        terms = (trade.price if price is None else price, trade.quantity if quantity is None else quantity)
        fault = _check_amendment(trade, terms[0], terms[1], security)
        if fault is None and register.applies(Change.AMENDMENT_CHECKS):
            fault = check(stored.replace(trade, price=terms[0], quantity=terms[1]))
        if fault is not None:
            return fault
    if isinstance(command, Consent) and not command.decline:
        consents.setdefault(trade.trade_id, {})[command.member] = terms
    missing = [name for name in dict.fromkeys(parties) if consents.get(trade.trade_id, {}).get(name) != terms]
    seq, at, symbol, trade_id = command.seq, command.at, command.symbol, trade.trade_id
    if isinstance(command, Consent):
        consented = Consented(seq, at, symbol, command.member, trade_id, *terms, not missing, trade.buyer, trade.seller)
        consented.declined = command.decline
        if register.applies(Change.CONSENT_SHOWS_TRADE):
            consented.traded = (trade.at, trade.price, trade.quantity)
        if trade.kind == "nav" and register.applies(Change.NAV_CORRECTIONS):
            consented.manager = security.terms.manager
        return consented
    if missing:
        return security.refusal("no_consent", "correction", f"this lacks the `consent` of {' and '.join(missing)}")
    del consents[trade_id]
    return correction(command, trade, terms[0], terms[1])


def correction(cause: Command, trade: Trade, price: int, quantity: int) -> Corrected:
    action: Literal["amended", "cancelled"] = "amended" if quantity else "cancelled"
    figures = (trade.kind, trade.at, price, quantity, trade.price, trade.quantity)
    sides = (trade.buyer, trade.buy_id, trade.buy_number, trade.seller, trade.sell_id, trade.sell_number)
    return Corrected(cause.seq, cause.at, trade.symbol, trade.trade_id, action, *figures, *sides)


def corrected(trade: Trade, correction: Corrected) -> Trade:
    return stored.replace(trade, price=correction.price, quantity=correction.quantity)


def _check_amendment(trade: Trade, price: int, quantity: int, security: Security) -> Refusal | None:
    if not security.rulebook.powers.amend_trades or trade.kind == "nav":
        return security.refusal("not_available", "correction", "this trade can be cancelled, but not amended")
    if (price, quantity) == (trade.price, trade.quantity):
        return security.refusal("invalid", "correction", "an amendment needs another `price` or `quantity`")
    if price <= 0 or not 0 < quantity <= trade.quantity:
        text = f"the price must be above 0, and the quantity from 1 to the {trade.quantity} that traded"
        return security.refusal("invalid", "correction", text)
    # A book trade's price can become the anchor, and so the price of later trades.
    tick = security.grid.tick(price)
    if trade.kind in ("auction", "continuous") and price != trade.price and price % tick:
        return security.refusal("tick", "tick", f"{money(price)} is not on the {money(tick)} tick at this price")
    return None


def _unknown(trade_id: str, security: Security) -> Refusal:
    text = f"there is no such trade {trade_id} in {security.symbol} today; it may have been cancelled"
    return security.refusal("unknown_trade", "correction", text)
