"""Finds the instrument that a message names, and holds all else that the message says of it to be true."""

from typing import Final

from corro_api.answers import Refused
from corro_fix.codec import Fields
from corro_gateway.fix import reading
from corro_gateway.fix.reading import invalid
from corro_gateway.live_state import LiveState
from corro_reference.security import Security

NO_SYMBOL: Final = "[N/A]"
DESCRIBING: Final = [15, 30, 100, 120, 167, 207, 454, 461, 470, 1301]


def security_type(security: Security) -> str:
    return "CS" if security.kind in ("share", "right") else "MF"


class Symbols:
    def __init__(self, live: LiveState) -> None:
        self.live = live
        self.by_isin: dict[str | None, str] = {}

    def find(self, fields: Fields, known: str | None = None) -> str | None:
        """`known` stands in if it names none."""
        symbol = self._named(fields) or known
        for tag in DESCRIBING:
            if fields.has(tag):
                self._check(fields, tag, symbol)
        return symbol

    def fits(self, fields: Fields, symbol: str) -> bool:
        try:
            return self.find(fields, symbol) == symbol
        except Refused:
            return False

    def need(self, fields: Fields) -> str:
        symbol = self.find(fields)
        if symbol is None:
            raise invalid(55, "or SecurityID (48) is needed")
        return symbol

    def _named(self, fields: Fields) -> str | None:
        symbol, code = reading.name(fields, 55), reading.name(fields, 48)
        symbol = None if symbol == NO_SYMBOL else symbol
        if code is None:
            return symbol
        other = code if fields.get(22) == "8" else self._with_isin(code)
        if symbol not in (None, other):
            raise invalid(48, f"is that of {other}, and not of {symbol}")
        return other

    def _with_isin(self, isin: str) -> str:
        listings = self.live.register.state.listings
        known = listings.get(self.by_isin.get(isin, ""))
        if known is None or known.terms.isin != isin:
            self.by_isin = {listing.terms.isin: symbol for symbol, listing in listings.items()}
        if isin not in self.by_isin:
            raise invalid(48, "is not the ISIN of a listed instrument", "unknown_symbol")
        return self.by_isin[isin]

    def _check(self, fields: Fields, tag: int, symbol: str | None) -> None:
        if symbol is None:
            raise invalid(tag, "chooses nothing by itself; name the instrument too")
        security, value = self.live.register.securities.get(symbol), fields[tag]
        if security is None:
            return
        if tag == 454:
            isins = [each[455] for each in fields.entries(454) if each.get(456) == "4"]
            true, is_true = security.terms.isin or "none", all(isin == security.terms.isin for isin in isins)
        elif tag == 461:
            letters = {"share": "E", "right": "R"}.get(security.kind, "CE")
            true, is_true = f"of the category {letters[0]}", value[0] in letters
        elif tag == 470:
            true = (security.terms.isin or value)[:2]
            is_true = value == true
        elif tag == 167:
            true, is_true = security_type(security), value in ("CS", security_type(security))
        else:
            true = security.rulebook.currency if tag in (15, 120) else security.rulebook.mic
            is_true = value == true
        if not is_true:
            raise invalid(tag, f"does not fit {symbol}, whose own is {true}", "unknown_symbol")
