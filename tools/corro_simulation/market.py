"""Invented companies and simple agents. Of the feed, they heed only the phases."""

import datetime as dt
import math
import random
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cache

from corro_messages.api import ShortCode
from corro_messages.clock import Zone
from corro_messages.fields import PhaseName
from corro_messages.public import Event, Phase
from corro_messages.units import ONE, SECOND, decimal_text, millionths
from corro_reference.grid import Grid
from corro_rulebook.files import circular
from corro_simulation.agent import Agent
from corro_simulation.runner import Fields, Runner

MAKER = "TAJO"
BROKERS = ("DUERO", "EBRO", "JUCAR", "SEGURA")
STEP = dt.timedelta(seconds=20)
NEWS_STEP = 150
NEWS_EVERY_STEPS = 1200
SPOOF_STEP = 60
ALGORITHM, SPOOFER, FIRST_CLIENT, CLIENTS = 10, 99, 100, 30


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
        codes = {"isin": invented_isin(self.symbol), "issuer_lei": invented_lei(self.symbol), "issuer_request": True}
        codes["cfi"] = "CIOXXS" if self.segment == "funds" else "ESVUFR"
        return {"do": "list", "symbol": self.symbol, "name": self.name, "reference_price": self.price, **terms, **codes}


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
    for member in (MAKER, *BROKERS):
        yield {"do": "admit", "member": member, "lei": invented_lei(member)}
    for company in COMPANIES:
        yield company.listing()
        if company.mode == "continuous":
            duty = {"max_spread": "3", "min_value": "2000", "min_presence": "50"}
            yield {"do": "agreement", "symbol": company.symbol, "member": MAKER, "role": "liquidity_provider", **duty}


class Worth:
    """What each company is really worth. It drifts while its share can trade, and now and then there is news."""

    def __init__(self, prices: Mapping[str, float]) -> None:
        self.prices = {company.symbol: float(company.price) for company in COMPANIES} | dict(prices)
        self.steps = 0

    def step(self, companies: list[Company], draw: random.Random) -> None:
        self.steps += 1
        for company in companies:
            self.prices[company.symbol] *= math.exp(draw.gauss(0, 0.0005))
            if self.steps % NEWS_EVERY_STEPS == NEWS_STEP and company.symbol == IN_THE_NEWS:
                is_cheap = self.prices[company.symbol] < 1.03 * float(company.price)
                self.prices[company.symbol] *= 1.06 if is_cheap else 0.94


class Trader(Agent):
    def __init__(self, member: str, worth: Worth, id_prefix: str) -> None:
        super().__init__(member)
        self.worth, self.id_prefix, self.sent = worth, id_prefix, 0
        self.phases: dict[str | None, str] = {}

    def on_start(self) -> None:
        self.wake(STEP)

    def on_feed(self, event: Event) -> None:
        if isinstance(event, Phase):
            self.phases[event.symbol] = event.phase

    def open_companies(self) -> list[Company]:
        return [
            each
            for each in COMPANIES
            if self.phases.get(each.symbol, "closed") not in ("closed", "halted", "suspended")
        ]

    def order(self, symbol: str, side: str, quantity: int, limit: int, **terms: object) -> None:
        self.sent += 1
        id, price = f"{self.id_prefix}{self.sent}", decimal_text(limit)
        terms = {"capacity": "AOTC", "client": FIRST_CLIENT + self.sent % CLIENTS, **terms}
        if self.member == MAKER:
            terms |= {"capacity": "DEAL", "client": None, "investment_decision": ALGORITHM, "algorithmic": True}
        terms["execution_decision"] = ALGORITHM
        self.send("order", symbol=symbol, id=id, side=side, quantity=quantity, price=price, **terms)


class Maker(Trader):
    """Quotes around each company's worth, which it is the first to know."""

    def on_start(self) -> None:
        self.quoted: dict[str, float] = {}
        super().on_start()

    def on_wake(self) -> None:
        companies = self.open_companies()
        self.worth.step(companies, self.random)
        self.quoted = {each.symbol: self.quoted.get(each.symbol, 0) for each in companies if each.mode == "continuous"}
        for company in (each for each in companies if each.symbol in self.quoted):
            symbol, worth, grid = company.symbol, self.worth.prices[company.symbol], _grid(company)
            if abs(self.quoted[symbol] / worth - 1) >= 0.002 or self.random.random() < 0.1:
                self.quoted[symbol] = worth
                self.send("cancel_all", symbol=symbol, quotes=True)
                self.order(symbol, "buy", round(8000 / worth), grid.floor(round(worth * 0.996 * ONE)), quote=True)
                self.order(symbol, "sell", round(8000 / worth), grid.ceiling(round(worth * 1.004 * ONE)), quote=True)
        self.wake(STEP)


class Broker(Trader):
    """Its clients guess at each company's worth."""

    def on_wake(self) -> None:
        draw = self.random
        for company in self.open_companies():
            if draw.random() < company.activity / len(BROKERS):
                worth, side = self.worth.prices[company.symbol], draw.choice(("buy", "sell"))
                eagerness = draw.gauss(-0.001, 0.005) * (1 if side == "buy" else -1)
                limit = _grid(company).nearest(round(worth * (1 + eagerness) * ONE))
                is_ioc = self.phases[company.symbol] == "continuous" and draw.random() < 0.3
                quantity = max(1, round(draw.lognormvariate(6.5, 0.8) / worth))
                self.order(company.symbol, side, quantity, limit, **({"execution": "ioc"} if is_ioc else {}))
        self.wake(STEP)


class CarelessBroker(Broker):
    """One of its clients layers the first company's bids, sells, and pulls them: supervision's one case."""

    def on_start(self) -> None:
        self.steps, self.layers = 0, list[str]()
        super().on_start()

    def on_wake(self) -> None:
        company = COMPANIES[0]
        symbol, worth, grid = company.symbol, self.worth.prices[company.symbol], _grid(company)
        self.steps += self.phases.get(symbol) == "continuous" or bool(self.layers)
        if self.steps == SPOOF_STEP:
            for below in (0.991, 0.989, 0.987, 0.985):
                self.order(symbol, "buy", round(30_000 / worth), grid.floor(round(worth * below * ONE)), client=SPOOFER)
                self.layers.append(f"{self.id_prefix}{self.sent}")
        elif self.steps in (SPOOF_STEP + 2, SPOOF_STEP + 4):
            limit = grid.ceiling(round(worth * 0.993 * ONE))
            self.order(symbol, "sell", round(4000 / worth), limit, client=SPOOFER, execution="ioc")
        while self.steps == SPOOF_STEP + 6 and self.layers:
            self.send("cancel", symbol=symbol, id=self.layers.pop())
        super().on_wake()


def short_codes(member: str) -> list[ShortCode]:
    clients = [SPOOFER, *range(FIRST_CLIENT, FIRST_CLIENT + CLIENTS)]
    firms = [ShortCode(code, "lei", invented_lei(f"{member}{code}")) for code in clients if member != MAKER]
    return [ShortCode(ALGORITHM, "algorithm", f"{member}-1"), *firms]


def traders(prices: Mapping[str, float] | None = None, id_prefix: str = "") -> list[Agent]:
    worth = Worth(prices or {})
    brokers = [(CarelessBroker if name == BROKERS[-1] else Broker)(name, worth, id_prefix) for name in BROKERS]
    return [Maker(MAKER, worth, id_prefix), *brokers]


class Traders:
    """The same on a live venue, which is asked for its phases at each step."""

    def __init__(self, seed: int, prices: Mapping[str, float] | None = None, id_prefix: str = "") -> None:
        self.runner = Runner(traders(prices, id_prefix), seed, Zone("UTC"), 0)
        self.runner.arrivals(0)

    def step(self, phases: Mapping[str, PhaseName]) -> list[Fields]:
        for symbol, phase in phases.items():
            self.runner.publish(Phase(self.runner.moment(), symbol, phase))
        return self.runner.arrivals(self.runner.now + STEP.seconds * SECOND)


@cache
def _grid(company: Company) -> Grid:
    ticks = circular("5/2016" if company.segment == "funds" else "5/2020").ticks
    return Grid([millionths(row[0]) for row in ticks], [millionths(row[company.band]) for row in ticks])


def invented_isin(name: str) -> str:
    """No country has the prefix."""
    from stdnum import isin

    start = f"QT{name:0<9}"
    return f"{start}{isin.calc_check_digit(start)}"


def invented_lei(name: str) -> str:
    from stdnum.iso7064 import mod_97_10

    start = f"DEMO00{name:0<12}"
    return f"{start}{mod_97_10.calc_check_digits(start)}"
