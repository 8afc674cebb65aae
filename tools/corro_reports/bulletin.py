"""The daily bulletin (5/2016 §11), and its four forms."""

import datetime as dt
from collections.abc import Callable, Iterator
from decimal import MAX_PREC, Context, Decimal
from typing import get_args

import msgspec
from msgspec import Struct, structs

from corro_messages.fields import Hex, TradeKind
from corro_reports.sheets import Page, Table, as_html, as_text, csv_rows, table_of

FORMAT = 1
EXACT = Context(prec=MAX_PREC)
KINDS: tuple[TradeKind, ...] = get_args(TradeKind)


class Head(Struct):
    """The bulletin covers the log up to this record, whose link in the chain is `hash`."""

    seq: int
    hash: Hex


class Index(Struct):
    segment: str
    mic: str
    previous: Decimal
    level: Decimal
    change: Decimal
    instruments: int
    weights: str


class Prices(Struct):
    """From `open` to `trades`, the figures are over auction and continuous trades. `change` is in percent."""

    segment: str
    symbol: str
    isin: str | None
    name: str | None
    currency: str
    status: str | None
    previous_close: Decimal | None
    reference_price: Decimal | None
    open: Decimal | None
    high: Decimal | None
    low: Decimal | None
    average: Decimal | None
    close: Decimal | None
    change: Decimal | None
    volume: int
    turnover: Decimal
    trades: int
    last_traded: dt.date | None


class Volume(Struct):
    symbol: str
    kind: str
    trades: int
    volume: int
    turnover: Decimal
    low: Decimal
    high: Decimal


class NavLine(Struct):
    symbol: str
    date: dt.date
    price: Decimal


class ProviderLine(Struct):
    symbol: str
    member: str
    role: str
    status: str


class LateTrade(Struct):
    """A trade of an earlier day that is in no earlier bulletin, or a correction."""

    symbol: str
    trade_id: str
    traded_at: str
    kind: str
    price: Decimal
    quantity: int
    flags: str | None


class NoticeLine(Struct):
    at: str
    about: str | None
    kind: str
    text: str


class Bulletin(Struct):
    """It is not `final` while the log has yet to reach the session's end."""

    format: int
    date: dt.date
    final: bool
    head: Head
    secrets: list[str]
    indices: list[Index]
    prices: list[Prices]
    volumes: list[Volume]
    navs: list[NavLine]
    providers: list[ProviderLine]
    late_trades: list[LateTrade]
    notices: list[NoticeLine]


def page(bulletin: Bulletin) -> Page:
    lines = [
        *([] if bulletin.final else ["Provisional: the log has not reached this session's end."]),
        f"Head of the log, at record {bulletin.head.seq:,}: {bulletin.head.hash}",
        *[f"Secret of the random ends: {secret}" for secret in bulletin.secrets],
    ]
    tables = [
        table_of("Indices", Index, bulletin.indices),
        *_price_tables(bulletin.prices),
        table_of("Volumes by kind of trade", Volume, bulletin.volumes),
        table_of("Net asset values", NavLine, bulletin.navs),
        table_of("Late and corrected trades", LateTrade, bulletin.late_trades),
        table_of("Market makers and liquidity providers", ProviderLine, bulletin.providers),
        table_of("Notices", NoticeLine, bulletin.notices),
    ]
    return Page(f"Bulletin of {bulletin.date}", lines, tables)


def _price_tables(prices: list[Prices]) -> Iterator[Table]:
    for segment, currency in dict.fromkeys((row.segment, row.currency) for row in prices):
        rows = [row for row in prices if (row.segment, row.currency) == (segment, currency)]
        yield table_of(f"Prices: {segment}, in {currency}", Prices, rows, without=("segment", "currency"))


def as_json(bulletin: Bulletin) -> bytes:
    return msgspec.json.encode(bulletin) + b"\n"


def as_csv(bulletin: Bulletin) -> bytes:
    """A row for each instrument, with what the other tables say of it."""
    volumes: dict[tuple[str, str], tuple[int, Decimal]] = {}
    for each in bulletin.volumes:  # a symbol that was listed twice today has all its volumes in its first row
        volume, turnover = volumes.get((each.symbol, each.kind), (0, Decimal()))
        volumes[each.symbol, each.kind] = (volume + each.volume, EXACT.add(turnover, each.turnover))
    navs = {row.symbol: (row.price, row.date) for row in bulletin.navs}
    levels = {row.segment: row.level for row in bulletin.indices}
    providers: dict[str, list[str]] = {}
    for row in bulletin.providers:
        providers.setdefault(row.symbol, []).append(f"{row.member} ({row.role}, {row.status})")
    by_kind = [f"{kind}_{figure}" for kind in KINDS for figure in ("volume", "turnover")]
    headings = ["date", *Prices.__struct_fields__, *by_kind, "nav", "nav_date", "providers", "index"]
    rows = [
        [
            bulletin.date,
            *structs.astuple(row),
            *[figure for kind in KINDS for figure in volumes.pop((row.symbol, kind), (0, 0))],
            *navs.get(row.symbol, (None, None)),
            "; ".join(providers.get(row.symbol, [])) or None,
            levels.get(row.segment),
            bulletin.final,
            bulletin.head.seq,
            bulletin.head.hash,
        ]
        for row in bulletin.prices
    ]
    return csv_rows([[*headings, "final", "head_seq", "head_hash"], *rows])


FORMS: dict[str, Callable[[Bulletin], bytes]] = {
    "txt": lambda bulletin: as_text(page(bulletin)),
    "csv": as_csv,
    "html": lambda bulletin: as_html(page(bulletin)),
    "json": as_json,
}
