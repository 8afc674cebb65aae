"""An instrument's public book, kept from its snapshot and updates."""

from decimal import Decimal

from msgspec import structs

from corro_messages import public


def updated(book: public.Book, event: public.Event) -> public.Book:
    """The same object if the event does not concern the book."""
    if isinstance(event, public.Depth):
        sides: dict[str, dict[Decimal | None, int]] = {}
        for side, price, quantity in event.changes:
            if side not in sides:
                sides[side] = dict(getattr(book, side))
            sides[side][price] = quantity
        return structs.replace(book, at=event.at, **{side: _ranked(side, sides[side]) for side in sides})
    if isinstance(event, public.Phase):
        return structs.replace(book, at=event.at, phase=event.phase, indicative=None)
    if isinstance(event, public.Indicative):
        indicative = None if event.price is None else (event.price, event.quantity)
        return structs.replace(book, at=event.at, indicative=indicative)
    if isinstance(event, public.Ranges):
        limits = {"static_price": event.static_price, "static_low": event.static_low, "static_high": event.static_high}
        return structs.replace(book, at=event.at, **limits)
    return book


def _ranked(side: str, levels: dict[Decimal | None, int]) -> public.Levels:
    """Unpriced orders first, then the best price."""
    prices = sorted((price for price in levels if price is not None), reverse=side.endswith("bids"))
    return [(price, levels[price]) for price in (None, *prices) if levels.get(price)]
