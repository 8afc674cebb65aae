"""A listed instrument's terms, read together with the rulebook in force."""

from decimal import Decimal

from msgspec import structs

from corro_messages.commands import Listing, Refusal
from corro_messages.fields import AgreementRole, Kind, Mode
from corro_messages.units import millionths
from corro_reference.grid import Grid
from corro_reference.state import ListingState
from corro_rulebook.schema import Continuous, Features, Fixing, Rulebook


def mode_of(terms: Listing, rulebook: Rulebook) -> Mode:
    mode = terms.mode
    return mode if mode is not None and mode in rulebook.modes else rulebook.modes[0]


def rules_of(mode: Mode, rulebook: Rulebook) -> Continuous | Fixing:
    rules = rulebook.continuous if mode == "continuous" else rulebook.fixing
    assert rules is not None
    return rules


def band_of(terms: Listing, rulebook: Rulebook) -> int:
    """Fixing mode has one band for all its shares (5/2020 §5.6)."""
    rules = rules_of(mode_of(terms, rulebook), rulebook)
    return (rules.liquidity_band if isinstance(rules, Fixing) else None) or terms.liquidity_band


def refusal(rulebook: Rulebook, reason: str, topic: str, text: str) -> Refusal:
    """A refusal that cites the rulebook's section on `topic`, or else the rulebook as a whole."""
    rule = rulebook.sections.get(topic, rulebook.name)
    return Refusal(reason, rule, f"{text} ({rule})")


class Security:
    """Never changed: the register makes a new one when the terms or the rulebook do."""

    def __init__(self, state: ListingState, rulebook: Rulebook, band: int) -> None:
        terms = state.terms
        self.state = state
        self.terms = terms
        self.number: int = state.number
        self.symbol: str = terms.symbol
        self.rulebook = rulebook
        self.mode: Mode = mode_of(terms, rulebook)
        self.kind: Kind = terms.kind or rulebook.kinds[0]
        self.rules: Continuous | Fixing = rules_of(self.mode, rulebook)
        self.features: Features = _features(self.rules)
        self.pro_rata: bool = self.rules.allocation == "pro_rata"
        self.batch_ns: int = (self.rules.batch_milliseconds or 0) * 1_000_000 if isinstance(self.rules, Fixing) else 0
        self.band: int = min(band, len(rulebook.ticks[0]) - 1)
        self.grid = _grid(terms, rulebook, self.band)
        self.lot: int = terms.lot
        self.static_range: int = _range(terms.static_range, rulebook.static_range)
        self.dynamic_range: int = _range(terms.dynamic_range, rulebook.dynamic_range)
        self.minimum_price = millionths(rulebook.minimum_price)
        self.iceberg_minimum = millionths(rulebook.iceberg_minimum)
        self.block_size = _block_size(terms, rulebook)
        self.confirm_from: int | None = terms.confirm_from if rulebook.second_confirmation else None
        limits = (terms.max_quantity, terms.max_value, terms.max_deviation, terms.min_price, terms.max_price)
        self.has_thresholds: bool = self.confirm_from is not None or any(limit is not None for limit in limits)

    def refusal(self, reason: str, topic: str, text: str) -> Refusal:
        return refusal(self.rulebook, reason, topic, text)

    def rule(self, topic: str) -> str:
        return self.rulebook.sections.get(topic, self.rulebook.name)

    def lacks(self, what: str) -> Refusal:
        text = f"{what} are not available for {self.symbol}, which trades in {self.mode} mode"
        return self.refusal("not_available", "", text)

    def is_waived(self, member: str, id: str) -> bool:
        ids = self.state.waivers.get(member)
        return ids is not None and id in ids

    def has_agreement(self, member: str, role: AgreementRole) -> bool:
        """Whether it has one in force: a suspended provider's is not."""
        signed = any(agreement.member == member and agreement.role == role for agreement in self.state.agreements)
        return signed and (member, role) not in self.state.suspended_providers

    def has_retail_provider(self) -> bool:
        return any(agreement.role == "retail_provider" for agreement in self.state.agreements)

    def is_in(self, symbol: str | None, segment: str | None) -> bool:
        """Whether an act on this symbol, this segment or, with neither, the whole market concerns it."""
        return symbol in (None, self.symbol) and segment in (None, self.terms.segment)


def _features(rules: Continuous | Fixing) -> Features:
    """An order for an auction needs a timetable that has it."""
    features = rules.features
    if isinstance(rules, Fixing) or not (features.at_open or features.at_close or features.auction_only):
        return features
    opens, closes = rules.opening_auction != rules.open, rules.closing_auction != rules.close
    return structs.replace(
        features,
        at_open=features.at_open and opens,
        at_close=features.at_close and closes,
        auction_only=features.auction_only and (opens or closes or bool(rules.intraday_auctions)),
    )


def _range(own: int | None, usual: Decimal) -> int:
    """0 where the rulebook has no such range, whatever the listing says."""
    return (own or millionths(usual)) if usual else 0


def _grid(terms: Listing, rulebook: Rulebook, band: int) -> Grid:
    if terms.tick is not None:
        return Grid([0], [terms.tick])
    return Grid([millionths(row[0]) for row in rulebook.ticks], [millionths(row[band]) for row in rulebook.ticks])


def _block_size(terms: Listing, rulebook: Rulebook) -> int:
    """A block's least value, by average daily turnover (5/2020 §7.1.4)."""
    size = 0
    for turnover, value in rulebook.block_sizes:
        if terms.adt >= millionths(turnover):
            size = millionths(value)
    return size
