"""What follows the conduct in one instrument is told of these."""

from corro_book.blotter import LiveOrder
from corro_messages import events
from corro_reference.security import Security
from corro_supervision.state import WatchState


class Detectors:
    def adopt(self, security: Security) -> None:
        """The instrument has new terms."""

    def save(self, state: WatchState) -> None:
        """For a snapshot."""

    def accept(self, order: LiveOrder, event: events.Accepted) -> None:
        """A new order."""

    def modify(self, order: LiveOrder, event: events.Modified, old_price: int, old_open: int) -> None:
        """The order has its new terms."""

    def activate(self, order: LiveOrder, event: events.Event) -> None:
        """A waiting order has entered the book, or left it again."""

    def cancel(self, order: LiveOrder, event: events.Cancelled) -> None:
        """For any reason."""

    def trade_in_book(self, trade: events.Trade, buy: LiveOrder, sell: LiveOrder, reference: int) -> None:
        """The orders are as the trade has left them."""

    def trade_unseen(self, trade: events.Trade, buy: LiveOrder | None, sell: LiveOrder | None) -> None:
        """At the midpoint, or else off the book, where it has no orders."""

    def indicate(self, indicative: events.Indicative) -> None:
        """An auction's price or volume has changed."""

    def take_phase(self, phase: events.Phase) -> None:
        """A phase starts."""

    def end_auction(self, ended: events.AuctionEnded) -> None:
        """Its trades follow."""

    def review(self, cause: events.Event) -> None:
        """Once a minute in a session."""

    def correct(self, last: int) -> None:
        """A correction has given the day this last price, or 0."""

    def close(self, close: events.Close) -> None:
        """No order has expired yet."""
