"""A new listing's measures on its reference price (5/2020 §6.2.4.5.1)."""

from corro_matching.instrument import Instrument
from corro_messages.commands import ListingMeasures, Refusal
from corro_messages.units import decimal_text, money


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
