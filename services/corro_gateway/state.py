"""The gateway stage's snapshot."""

from msgspec import Struct

from corro_book.state import LiveRow


class GatewayState(Struct):
    numbers: dict[str, int] = {}
    orders: list[LiveRow] = []
    counterparties: dict[int, str] = {}
