"""One flow under two rulebooks, or two sets of listing terms."""

from collections import Counter
from dataclasses import dataclass, field
from decimal import Decimal
from itertools import zip_longest

import msgspec

from corro_audit.summary import DaySummary, Summariser
from corro_messages.commands import Command, Listing, Set
from corro_messages.errors import CorroError
from corro_messages.units import decimal_text
from corro_reference.terms import changed
from corro_replay.play import Player, Scenario
from corro_replay.settings import Settings


@dataclass
class Totals:
    """One instrument over the whole flow. Trades and volume are of every kind."""

    trades: int = 0
    volume: int = 0
    auctions: int = 0
    volatility_auctions: int = 0
    closes: dict[str, Decimal] = field(default_factory=dict)


@dataclass
class Result:
    name: str
    instruments: dict[str, Totals] = field(default_factory=dict)
    refusals: Counter[str] = field(default_factory=Counter)

    def add(self, day: DaySummary) -> None:
        self.refusals.update(day.refusals)
        for symbol, figures in day.instruments.items():
            totals = self.instruments.setdefault(symbol, Totals())
            totals.trades += figures.trades + figures.other_trades
            totals.volume += figures.volume + figures.other_volumes.total()
            totals.auctions += sum(auction.outcome == "allocated" for auction in figures.auctions)
            totals.volatility_auctions += sum(phase.phase == "volatility_auction" for phase in figures.phases)
            if figures.close is not None:
                totals.closes[day.date.isoformat()] = Decimal(decimal_text(figures.close))


class Variant:
    """`choices` are circulars, rulebook files, and `term=value` pairs that replace every listing's own."""

    def __init__(self, scenario: Scenario, choices: list[str], seed: int, random_end: str | None) -> None:
        terms = dict(choice.split("=", 1) for choice in choices if "=" in choice)
        self.player = Player(scenario, Settings([choice for choice in choices if "=" not in choice], seed, random_end))
        self.change = self._read_terms(terms)
        self.summariser = Summariser(self.player.zone)
        self.result = Result(", ".join(choices) or "as written")

    def _read_terms(self, terms: dict[str, str]) -> Set:
        fields = {name: _value(text) for name, text in terms.items()}
        line = msgspec.json.encode({**fields, "at": "2024-01-01", "do": "set", "symbol": "*"})
        try:
            change = self.player.script.reader.read(line)
        except ValueError as error:
            raise CorroError(f"a term to compare is read as in `set`, and {error}") from None
        assert isinstance(change, Set)
        return change

    def play(self, batch: list[Command]) -> None:
        batch = [changed(command, self.change) if isinstance(command, Listing) else command for command in batch]
        for day in self.summariser.take(self.player.pipeline.submit(batch).events):
            self.result.add(day)

    def finish(self) -> Result:
        if self.summariser.day is not None:
            self.result.add(self.summariser.day)
        return self.result


def _value(text: str) -> object:
    words: dict[str, object] = {"true": True, "false": False, "null": None}
    return int(text) if text.isascii() and text.isdigit() and len(text) < 30 else words.get(text, text)


def compare(scenario: Scenario, left: list[str], right: list[str], seed: int, random_end: str | None) -> list[Result]:
    """Both sides get the same random ends, so that only the choices differ."""
    variants = [Variant(scenario.twin(), left, seed, random_end), Variant(scenario, right, seed, random_end)]
    for batches in zip_longest(*(variant.player.batches() for variant in variants)):
        for variant, batch in zip(variants, batches, strict=True):
            variant.play(batch or [])
    return [variant.finish() for variant in variants]
