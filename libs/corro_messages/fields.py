"""The kinds of value that messages hold. A `Unit` says how an integer is written in the text form."""

from enum import Enum
from typing import Annotated, Any, Literal, get_args

from msgspec import Meta

from corro_messages.units import MAX_NAME, MAX_QUANTITY


class Unit(Enum):
    PRICE = "price"
    AMOUNT = "amount"
    TIME = "time"


def unit_of(hint: Any) -> Unit | None:
    if isinstance(hint, Unit):
        return hint
    return next((unit for part in get_args(hint) if (unit := unit_of(part))), None)


Price = Annotated[int, Unit.PRICE]
Percent = Annotated[int, Unit.PRICE]
Amount = Annotated[int, Unit.AMOUNT]
Time = Annotated[int, Unit.TIME]
Quantity = Annotated[int, Meta(ge=-MAX_QUANTITY, le=MAX_QUANTITY)]
Days = Annotated[int, Meta(ge=0, le=3660)]
Minutes = Annotated[int, Meta(ge=1, le=1440)]
Seconds = Annotated[int, Meta(ge=1, le=3600)]
Shares = Annotated[int, Meta(ge=1, le=MAX_QUANTITY)]
Band = Annotated[int, Meta(ge=1, le=20)]
ShortCode = Annotated[int, Meta(ge=0, le=2**63 - 1)]
Name = Annotated[str, Meta(min_length=1, max_length=MAX_NAME)]
Note = Annotated[str, Meta(max_length=1000)]
Hex = Annotated[str, Meta(pattern="^[0-9a-f]{64}$", max_length=64)]

Side = Literal["buy", "sell"]
Mode = Literal["continuous", "fixing"]
Kind = Literal["share", "right", "sicav", "ecr", "hedge_fund"]
OrderType = Literal["limit", "market", "market_to_limit", "midpoint", "nav", "stop", "stop_limit"]
Execution = Literal["ioc", "fok", "at_open", "at_close", "auction_only"]
SelfTrade = Literal["reject_incoming", "cancel_resting", "cancel_both"]
SelfTradeBy = Literal["member", "client"]
Capacity = Literal["DEAL", "MTCH", "AOTC"]
ShortCodeKind = Literal["lei", "person", "algorithm", "aggregated", "pending", "client"]
ReportKind = Literal["block", "vwap", "option", "special", "authorised"]
TradeKind = Literal["auction", "continuous", "midpoint", "nav", "block", "vwap", "option", "special", "authorised"]
Ground = Literal["merger", "reorganisation", "dispute", "linked_contracts", "other", "size"]
AgreementRole = Literal["market_maker", "liquidity_provider", "retail_provider"]
Role = Literal["member", "participant", "fund_manager", "supervisor", "auditor"]
PhaseName = Literal[
    "closed",
    "opening_auction",
    "opening_extension",
    "continuous",
    "volatility_auction",
    "resumption_auction",
    "held_auction",
    "closing_auction",
    "closing_extension",
    "fixing_auction",
    "halted",
    "suspended",
    "intraday_auction",
    "break",
    "trading_at_last",
    "batch_auction",
]
CancelReason = Literal[
    "member",
    "expired",
    "ioc",
    "min_quantity",
    "no_price",
    "self_trade",
    "auction",
    "lapsed",
    "declined",
    "mode",
    "delisted",
    "disconnected",
    "member_suspended",
    "killed",
    "corporate_action",
    "no_agreement",
    "terms",
    "not_admitted",
    "max_daily_value",
    "static_range",
]
ActionKind = Literal["dividend", "split", "rights_issue"]
ActionStatus = Literal["pending", "withdrawn", "applied"]
Flag = Literal["RFPT", "PRIC", "BENC", "NPFT", "LRGS", "ALGO", "CANC", "AMND"]
BookSide = Literal["bids", "asks", "retail_bids", "retail_asks"]
ProviderStatus = Literal["active", "exempt", "suspended", "excluded", "lost", "ended"]
CaseState = Literal["open", "acknowledged", "closed"]
NoticeKind = Literal[
    "halt",
    "suspension",
    "system_stop",
    "resumption",
    "hold",
    "prolongation",
    "early_start",
    "auction_lengths",
    "provisional_close",
    "reopening",
    "final_close",
    "reference_price",
    "ranges",
    "corporate_action",
    "listing_measures",
    "midpoint_cap",
    "market_conditions",
    "nav_correction",
    "holiday",
]
AlertKind = Literal[
    "self_trade",
    "abandoned_auction",
    "uncovered_auction",
    "midpoint_moved",
    "marking_the_close",
    "pulled_orders",
    "far_block",
    "marking_the_open",
    "ramping",
    "quote_stuffing",
]
FindingKind = Literal[
    "order_to_trade",
    "overdue_nav",
    "no_lot",
    "held_auction",
    "no_provider",
    "late_quote",
    "status_lost",
    "own_trouble",
    "widespread_volatility",
    "midpoint_cap",
    "change_of_mode",
    "correction_agreed",
]
ReportedAct = Literal[
    "halt",
    "suspension",
    "hold",
    "static_range",
    "listing_measures",
    "provider_exempt",
    "provider_suspended",
    "provider_excluded",
]

AUCTIONS = frozenset(
    {
        "opening_auction",
        "opening_extension",
        "volatility_auction",
        "resumption_auction",
        "held_auction",
        "closing_auction",
        "closing_extension",
        "fixing_auction",
        "intraday_auction",
        "batch_auction",
    }
)
