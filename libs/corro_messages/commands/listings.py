"""Instruments and their terms."""

import datetime as dt

from msgspec import UNSET, UnsetType, field

from corro_messages.envelope import CommandStruct
from corro_messages.fields import (
    ActionKind,
    Amount,
    Band,
    Days,
    Kind,
    Mode,
    Name,
    Note,
    Percent,
    Price,
    Quantity,
    Shares,
)


class Listing(CommandStruct, tag="list"):
    symbol: Name
    segment: Name
    reference_price: Price
    mode: Mode | None = None
    kind: Kind | None = None
    parent: Name | None = None
    isin: Name | None = None
    name: Name | None = None
    liquidity_band: Band = 1
    tick: Price | None = None
    lot: Quantity = 1
    adt: Amount = 0
    static_range: Percent | None = None
    dynamic_range: Percent | None = None
    second_fixing: bool = False
    midpoint_minimum: Amount = 0
    midpoint_suspended: bool = False
    max_quantity: Quantity | None = None
    max_value: Amount | None = None
    max_deviation: Percent | None = None
    min_price: Price | None = None
    max_price: Price | None = None
    confirm_from: Amount | None = None
    manager: Name | None = None
    subscription_fee: Percent = 0
    redemption_discount: Percent = 0
    subscription_notice_days: Days = 0
    redemption_notice_days: Days = 0
    redemption_limit: Amount | None = None
    shares: Shares | None = None
    provider_exempt: bool = False
    max_nav_change: Percent | None = None
    cfi: Name | None = None
    issuer_lei: Name | None = None
    issuer_request: bool | None = None


class Set(CommandStruct, tag="set"):
    """Changes the named terms of a listing, now or from a date. Null removes an optional one."""

    symbol: Name
    start: dt.date | None = field(default=None, name="from")
    reference_price: Price | UnsetType = UNSET
    mode: Mode | UnsetType = UNSET
    liquidity_band: Band | UnsetType = UNSET
    tick: Price | UnsetType | None = UNSET
    lot: Quantity | UnsetType = UNSET
    adt: Amount | UnsetType = UNSET
    static_range: Percent | UnsetType = UNSET
    dynamic_range: Percent | UnsetType = UNSET
    second_fixing: bool | UnsetType = UNSET
    midpoint_minimum: Amount | UnsetType = UNSET
    midpoint_suspended: bool | UnsetType = UNSET
    max_quantity: Quantity | UnsetType | None = UNSET
    max_value: Amount | UnsetType | None = UNSET
    max_deviation: Percent | UnsetType | None = UNSET
    min_price: Price | UnsetType | None = UNSET
    max_price: Price | UnsetType | None = UNSET
    confirm_from: Amount | UnsetType | None = UNSET
    manager: Name | UnsetType | None = UNSET
    subscription_fee: Percent | UnsetType = UNSET
    redemption_discount: Percent | UnsetType = UNSET
    subscription_notice_days: Days | UnsetType = UNSET
    redemption_notice_days: Days | UnsetType = UNSET
    redemption_limit: Amount | UnsetType | None = UNSET
    shares: Shares | UnsetType | None = UNSET
    provider_exempt: bool | UnsetType = UNSET
    max_nav_change: Percent | UnsetType | None = UNSET
    note: Note | None = None
    isin: Name | UnsetType = UNSET
    name: Name | UnsetType = UNSET
    cfi: Name | UnsetType = UNSET
    issuer_lei: Name | UnsetType = UNSET
    issuer_request: bool | UnsetType = UNSET


class Delist(CommandStruct, tag="delist"):
    symbol: Name
    note: Note | None = None


class ListingMeasures(CommandStruct, tag="listing_measures"):
    """Helps a new listing to find its first price, for this session (5/2020 §6.2.4.5.1)."""

    symbol: Name
    reference_price: Price | None = None
    static_range: Percent | None = None
    first_price_is_reference: bool = False
    note: Note | None = None


class CorporateAction(CommandStruct, tag="corporate_action"):
    """Adjusts the reference price and clears the book, as the first session from the ex-`date` starts (5/2020 §5.1).

    A dividend has an `amount` a share. A split gives `new_shares` in place of `old_shares`, and a rights issue offers
    `new_shares` for every `old_shares`, at `price`.
    """

    symbol: Name
    kind: ActionKind
    date: dt.date
    amount: Price | None = None
    new_shares: Shares | None = None
    old_shares: Shares | None = None
    price: Price | None = None
    note: Note | None = None


class WithdrawCorporateAction(CommandStruct, tag="withdraw_corporate_action"):
    """Withdraws the pending actions of one ex-`date`: all, those of one `kind`, or the dividend of an `amount`."""

    symbol: Name
    date: dt.date
    kind: ActionKind | None = None
    amount: Price | None = None
    note: Note | None = None
