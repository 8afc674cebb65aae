"""Invented companies and simple agents. They see only phases, and speak in a scenario's commands."""

import math
import random
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import count
from typing import Any

from corro_messages.units import ONE, decimal_text, millionths
from corro_reference.grid import Grid
from corro_rulebook.files import circular

Fields = dict[str, Any]
MAKER = "TAJO"
BROKERS = ("DUERO", "EBRO", "JUCAR", "SEGURA")
STEP_SECONDS = 20
NEWS_STEP = 150
NEWS_EVERY_STEPS = 1500


@dataclass(frozen=True)
class Company:
    symbol: str
    name: str
    price: str
    segment: str = "growth"
    mode: str = "continuous"
    band: int = 3
    activity: float = 0.5

    def listing(self) -> Fields:
        terms = {"segment": self.segment, "mode": self.mode, "liquidity_band": self.band, "dynamic_range": "4"}
        return {"do": "list", "symbol": self.symbol, "name": self.name, "reference_price": self.price, **terms}


COMPANIES = (
    Company("ALBA", "Albarizo Solar", "12.4", band=4, activity=0.9),
    Company("BRIO", "Briovento Biotech", "3.18", activity=0.7),
    Company("CIERZO", "Cierzal Software", "27.5", band=4),
    Company("DUNA", "Dunaria Logística", "0.845", activity=0.4),
    Company("ENCINA", "Encinar Alto SOCIMI", "8.6", mode="fixing", band=1, activity=0.05),
    Company("FARO", "Farolume Robótica", "1.52", "scaleup", "fixing", 1, 0.05),
    Company("GAVIA", "Gavia Mayor SICAV", "15.73", "funds", "fixing", 1, 0.03),
)
IN_THE_NEWS = "BRIO"


def opening_commands() -> Iterator[Fields]:
    for company in COMPANIES:
        yield company.listing()
        if company.mode == "continuous":
            duty = {"max_spread": "3", "min_value": "2000", "min_presence": "50"}
            yield {"do": "agreement", "symbol": company.symbol, "member": MAKER, "role": "liquidity_provider", **duty}


class Agents:
    """A liquidity provider who quotes around each company's drifting worth, and brokers whose clients guess at it."""

    def __init__(self, seed: int, prices: Mapping[str, float] | None = None, id_prefix: str = "") -> None:
        self.random = random.Random(seed)
        self.worth = {company.symbol: float(company.price) for company in COMPANIES} | dict(prices or {})
        self.quoted: dict[str, float] = {}
        self.ids = (f"{id_prefix}{number}" for number in count(1))
        self.steps = 0
        self.grids = {company.symbol: _grid(company) for company in COMPANIES}

    def step(self, phases: Mapping[str, str]) -> Iterator[Fields]:
        """What they send in the next `STEP_SECONDS`."""
        self.steps += 1
        news = self.steps % NEWS_EVERY_STEPS == NEWS_STEP
        for company in COMPANIES:
            symbol, phase = company.symbol, phases.get(company.symbol, "closed")
            if phase in ("closed", "halted", "suspended"):
                self.quoted.pop(symbol, None)
                continue
            self.worth[symbol] *= math.exp(self.random.gauss(0, 0.0005))
            if news and symbol == IN_THE_NEWS:
                self.worth[symbol] *= 1.06 if self.worth[symbol] < 1.03 * float(company.price) else 0.94
            if company.mode == "continuous":
                yield from self._quote(symbol)
            if self.random.random() < company.activity:
                yield self._client_order(symbol, phase)

    def _quote(self, symbol: str) -> Iterator[Fields]:
        worth = self.worth[symbol]
        if abs(self.quoted.get(symbol, 0) / worth - 1) < 0.002 and self.random.random() > 0.1:
            return
        self.quoted[symbol] = worth
        yield {"do": "cancel_all", "symbol": symbol, "member": MAKER, "quotes": True}
        for side, edge in (("buy", 0.996), ("sell", 1.004)):
            yield self._order(symbol, MAKER, side, round(8000 / worth), worth * edge) | {"quote": True}

    def _client_order(self, symbol: str, phase: str) -> Fields:
        draw, worth = self.random, self.worth[symbol]
        side, member = draw.choice(("buy", "sell")), draw.choice(BROKERS)
        eagerness = draw.gauss(-0.001, 0.005) * (1 if side == "buy" else -1)
        order = self._order(
            symbol, member, side, max(1, round(draw.lognormvariate(6.5, 0.8) / worth)), worth * (1 + eagerness)
        )
        return order | {"execution": "ioc"} if phase == "continuous" and draw.random() < 0.3 else order

    def _order(self, symbol: str, member: str, side: str, quantity: int, price: float) -> Fields:
        grid, exact = self.grids[symbol], round(price * ONE)
        limit = grid.nearest(exact) if member != MAKER else grid.floor(exact) if side == "buy" else grid.ceiling(exact)
        order = {"symbol": symbol, "member": member, "id": next(self.ids), "side": side, "quantity": quantity}
        return {"do": "order", **order, "price": decimal_text(limit)}


def _grid(company: Company) -> Grid:
    ticks = circular("5/2016" if company.segment == "funds" else "5/2020").ticks
    return Grid([millionths(row[0]) for row in ticks], [millionths(row[company.band]) for row in ticks])
