"""Off-book trades, and the correction of any trade."""

from msgspec import field

from corro_messages.envelope import CommandStruct
from corro_messages.fields import (
    Capacity,
    Ground,
    Name,
    Note,
    Price,
    Quantity,
    ReportKind,
    ShortCode,
    Side,
    Time,
)


class Report(CommandStruct, tag="report"):
    """`counterparty_client` is only for a member that is its own counterparty."""

    symbol: Name
    kind: ReportKind
    member: Name
    id: Name
    side: Side
    counterparty: Name
    quantity: Quantity
    price: Price | None = None
    start: Time | None = field(default=None, name="from")
    end: Time | None = field(default=None, name="to")
    strike: Price | None = None
    contract_quantity: Quantity | None = None
    contract: Name | None = None
    contract_parties: tuple[Name, Name] | None = None
    ground: Ground | None = None
    single_client: bool | None = None
    liquidity_contract: bool = False
    capacity: Capacity | None = None
    defer: bool = False
    client: ShortCode | None = None
    counterparty_client: ShortCode | None = None


class Confirm(CommandStruct, tag="confirm"):
    symbol: Name
    member: Name
    id: Name
    reporter: Name
    report: Name
    single_client: bool | None = None
    liquidity_contract: bool = False
    capacity: Capacity | None = None
    defer: bool = False
    client: ShortCode | None = None


class Decline(CommandStruct, tag="decline"):
    symbol: Name
    member: Name
    reporter: Name
    report: Name


class Withdraw(CommandStruct, tag="withdraw"):
    symbol: Name
    member: Name
    id: Name


class Authorise(CommandStruct, tag="authorise"):
    symbol: Name
    member: Name
    id: Name
    note: Note | None = None


class Consent(CommandStruct, tag="consent"):
    """A party agrees to amend one of today's trades to this `price` or `quantity`; with neither, to cancel it.

    With `decline` it agrees to nothing, and the consents given so far lapse.
    """

    symbol: Name
    member: Name
    trade_id: Name
    price: Price | None = None
    quantity: Quantity | None = None
    note: Note | None = None
    decline: bool = False


class CancelTrade(CommandStruct, tag="cancel_trade"):
    """Cancels a trade, once both its parties have consented (5/2020 §2)."""

    symbol: Name
    trade_id: Name
    manifest_error: bool = False
    note: Note | None = None


class AmendTrade(CommandStruct, tag="amend_trade"):
    """Amends a trade to the terms to which both its parties have consented (5/2020 §2)."""

    symbol: Name
    trade_id: Name
    price: Price | None = None
    quantity: Quantity | None = None
    note: Note | None = None
