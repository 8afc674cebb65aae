"""Orders as snapshots hold them."""

from msgspec import Struct


class LiveRow(Struct, array_like=True, gc=False):
    number: int
    symbol: str
    member: str
    buy: bool
    price: int
    open: int
    filled: int
    value: int
    shown: int
    reserve: int
    shows_all: bool
    retail_liquidity: bool
    marks: int = 0
    since: int = 0


class Options(Struct, omit_defaults=True, gc=False):
    """An order's terms that no circular has. `auctions` is its `execution`, if that limits it to some."""

    post_only: bool = False
    stop_price: int = 0
    auctions: str = ""
    expire_time: int = 0
    prevention: str = ""  # of self-trades, at the match
    by_client: bool = False


class OrderRow(Struct, omit_defaults=True):
    number: int
    member: str
    id: str
    buy: bool
    price: int
    open: int
    filled: int
    shown: int
    time: int
    valid_until: int
    peak: int = 0
    to_limit: bool = False
    midpoint: bool = False
    unseen: bool = False
    avoids_unseen: bool = False
    retail: bool = False
    retail_liquidity: bool = False
    quote: bool = False
    first_subscription: bool = False
    self_trade: str = ""
    connection: str = ""
    key: str = ""
    modified_by: str = ""
    valued_at: int = -1
    client: int = -1
    waits: bool = False
    options: Options | None = None
    tranche: "OrderRow | None" = None
