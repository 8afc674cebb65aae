"""Answers the paged routes. No answer reads more than a bounded number of rows, however many there are."""

import datetime as dt
from collections.abc import Callable
from typing import Any, NamedTuple, cast

from msgspec import structs

from corro_api import queries
from corro_api.answers import Answer, Refused
from corro_api.reports import ReportWriter
from corro_history import rows
from corro_history.candles import Candle, between
from corro_history.database import Database, Row
from corro_history.schema import IS_FILL, IS_NOTICE, IS_OPEN
from corro_messages import api, public
from corro_messages.clock import FIRST_YEAR, LAST_YEAR, Zone
from corro_messages.events import Accepted
from corro_messages.feed import MemberReport
from corro_messages.stored import encode
from corro_messages.units import MINUTE, transaction_id
from corro_messages.writing import EventWriter

MOST_ROWS_READ = 20_000
"""Past so many that do not fit its filters, a page ends early, with a `next`."""

MOST_WITH_ONE_ID = 1000
STANDING = f"{rows.ORDER_COLUMNS}, o.price, o.quantity, o.open, o.filled, o.value, o.cancel_reason, o.waiting"


class Filter(NamedTuple):
    """Conditions, each with its values."""

    tests: tuple[str, ...] = ()
    values: tuple[object, ...] = ()

    def also(self, test: str, *values: object) -> "Filter":
        """A condition on a value that is None is left out."""
        return self if None in values else Filter((*self.tests, test), (*self.values, *values))

    def equal(self, **columns: object) -> "Filter":
        found = self
        for column, value in columns.items():
            found = found.also(f"{column} = ?", value)
        return found

    def __str__(self) -> str:
        return " AND ".join(self.tests) or "1 = 1"


ALL = Filter()


class Pages:
    def __init__(self, db: Database, zone: Zone) -> None:
        self.db = db
        self.zone = zone
        self.writer = ReportWriter(zone)
        self.prints_writer = EventWriter(zone, typed=False, targets=[public.Print])

    def orders(self, query: queries.Orders, member: str | None = None) -> Answer:
        if query.id is not None:
            indexed, other = ALL.equal(id=query.id, member=member), ALL.equal(status=query.status)
        elif query.status == "open":
            indexed, other = ALL.also(IS_OPEN).equal(member=member), ALL
        else:
            indexed, other = ALL.equal(member=member), ALL.equal(status=query.status)
        return self._page("orders o", STANDING, "", query, indexed, other.equal(symbol=query.symbol), self._order)

    def order(self, query: queries.OneOrder, id: str, member: str | None = None) -> Answer:
        newest = f"SELECT * FROM orders WHERE id = ? AND member = ? ORDER BY number DESC LIMIT {MOST_WITH_ONE_ID}"
        where = ALL.equal(symbol=query.symbol)
        choice = f"SELECT {STANDING} FROM ({newest}) o WHERE {where} ORDER BY {IS_OPEN} DESC, number DESC LIMIT 5"
        found = self.db.select(choice, id, _whose(member), *where.values)
        if not found:
            raise Refused(404, "unknown_order", f"{member} has no order {id}")
        if len(live := [row[2] for row in found if row[10]]) > 1:
            raise Refused(400, "invalid", f"{id} is live in {' and '.join(live)}; say which with `?symbol=`")
        return Answer(200, self._order(found[0]))

    def _order(self, row: Row) -> bytes:
        price, quantity, open, filled, value, cancel_reason, waiting = row[8:]
        order = rows.order_from(row[:8], price, quantity)
        event = Accepted(order.seq, order.at, order.symbol, order)
        report = MemberReport(
            order.member, 0, event, order.side, open, filled, int(value), None, order, price, quantity, bool(waiting)
        )
        return self.writer.order(report, cancel_reason)

    def reports(self, query: queries.Reports, member: str | None = None) -> Answer:
        return self._reports(query, ALL.equal(member=_whose(member)))

    def fills(self, query: queries.Reports, member: str | None = None) -> Answer:
        return self._reports(query, ALL.equal(member=_whose(member)).also(IS_FILL))

    def _reports(self, query: queries.Reports, indexed: Filter) -> Answer:
        def text(row: Row) -> bytes:
            return self.writer.report(rows.report_from(row))

        other = ALL.equal(symbol=query.symbol)
        return self._page("reports r", rows.REPORT_COLUMNS, rows.REPORT_JOINS, query, indexed, other, text)

    def trades(self, query: queries.Reports) -> Answer:
        def text(row: Row) -> bytes:
            trade, (price, quantity) = rows.trade_from(row[3:]), cast(tuple[int | None, int], row[1:3])
            if price is not None:
                trade.price, trade.quantity = price, quantity
            made = structs.asdict(cast(public.Trade, self.writer.events.one(trade)))
            made["correction"] = None if price is None else "amended" if quantity else "cancelled"
            return encode(api.TradeRecord(**made, transaction_id=transaction_id(trade.trade_id)))

        other = ALL.equal(symbol=query.symbol).also("? IN (buyer, seller)", query.member)
        last = "SELECT MAX(seq) FROM corrections WHERE trade_id = t.trade_id"
        join = f"LEFT JOIN corrections c ON c.trade_id = t.trade_id AND c.seq = ({last})"
        return self._page(
            "trades t", f"t.number, c.price, c.quantity, {rows.TRADE_COLUMNS}", join, query, ALL, other, text
        )

    def prints(self, query: queries.Since, symbol: str) -> Answer:
        def text(row: Row) -> bytes:
            return encode(self.prints_writer.one(rows.print_from(row[1:])))

        own = ALL.equal(symbol=symbol)
        return self._page("prints p", "p.number, p.*", "", query, self._since("prints", query, own, own), ALL, text)

    def instrument_events(self, query: queries.InstrumentEvents, symbol: str) -> Answer:
        return self._bodies("notices", query, ALL.equal(symbol=symbol), ALL.equal(event=query.event))

    def notices(self, query: queries.Notices) -> Answer:
        return self._bodies("notices", query, ALL.also(IS_NOTICE), ALL.equal(symbol=query.symbol))

    def findings(self, query: queries.Findings) -> Answer:
        if query.event is not None:
            return self._bodies(
                "findings", query, ALL.equal(event=query.event), ALL.equal(member=query.member, symbol=query.symbol)
            )
        return self._bodies("findings", query, ALL.equal(member=query.member), ALL.equal(symbol=query.symbol))

    def _bodies(self, table: str, query: queries.Since, indexed: Filter, other: Filter) -> Answer:
        indexed = self._since(table, query, indexed, ALL)
        return self._page(f"{table} t", "t.number, t.body", "", query, indexed, other, lambda row: row[1].encode())

    def _since(self, table: str, query: queries.Since, indexed: Filter, timed: Filter) -> Filter:
        """Times rise with numbers, so a day becomes a number. `timed` leads to an index by time."""
        if query.since is None:
            return indexed
        timed = timed.also("at >= ?", self._start_of(query.since))
        first = self.db.select(f"SELECT number FROM {table} WHERE {timed} ORDER BY at, number LIMIT 1", *timed.values)
        return indexed.also("number >= ?", first[0][0] if first else rows.LARGEST)

    def candles(self, query: queries.Candles, symbol: str) -> Answer:
        newest = self.db.select("SELECT max(at) FROM candles WHERE symbol = ?", symbol)[0][0] or 0
        day, length = query.date or self.zone.moment(newest).date(), query.minutes * MINUTE
        found: dict[int, Candle] = {}
        for back in range(1 - query.days, 1):
            start = self._start_of(day, back)
            for at, candle in between(self.db, symbol, start, self._start_of(day, back + 1)):
                found.setdefault(at - (at - start) % length, Candle()).join(candle)
        return Answer(200, encode([self._candle(*each) for each in found.items()]))

    def _candle(self, at: int, candle: Candle) -> api.Candle:
        number = self.writer.number
        prices = (number(candle.open), number(candle.high), number(candle.low), number(candle.close))
        return api.Candle(self.writer.time(at), *prices, candle.volume, number(candle.turnover), candle.trades)

    def bulletin_dates(self, query: queries.Query) -> Answer:
        return Answer(200, encode([date for (date,) in self.db.select("SELECT date FROM bulletins ORDER BY date")]))

    def bulletin(self, query: queries.Query, date: str) -> Answer:
        for (body,) in self.db.select("SELECT body FROM bulletins WHERE date = ?", date):
            return Answer(200, body.encode())
        raise Refused(404, "not_found", "there is no bulletin of this date; /v1/bulletins lists them")

    def clearing_file(self, query: queries.OneDay) -> Answer:
        for (body,) in self.db.select("SELECT body FROM clearing_files WHERE date = ?", str(query.date)):
            return Answer(200, body.encode())
        raise Refused(404, "not_found", "there is no clearing file of this date; it comes with the bulletin")

    def _start_of(self, day: dt.date, days_later: int = 0) -> int:
        day = min(max(day, dt.date(FIRST_YEAR - 1, 1, 1)), dt.date(LAST_YEAR + 1, 12, 31))
        return self.zone.start_of(day + dt.timedelta(days=days_later))

    def _page(
        self,
        table: str,
        columns: str,
        joins: str,
        query: queries.Paged,
        indexed: Filter,
        other: Filter,
        text: Callable[[Row], bytes],
    ) -> Answer:
        """`table` has an alias, and `columns` start with the number. An index gives the rows that fit `indexed`."""
        name, alias = table.split()
        after, up_to, order = ("<", ">=", "DESC") if query.newest_first else (">", "<=", "ASC")
        where, end = indexed.also(f"number {after} ?", query.after), None
        if other.tests:
            last = f"SELECT number FROM {name} WHERE {where} ORDER BY number {order} LIMIT 1 OFFSET {MOST_ROWS_READ}"
            end = next((number for (number,) in self.db.select(last, *where.values)), None)
            where = Filter(where.tests + other.tests, where.values + other.values).also(f"number {up_to} ?", end)
        chosen = f"SELECT * FROM {name} WHERE {where} ORDER BY number {order} LIMIT {query.limit}"
        statement = f"SELECT {columns} FROM ({chosen}) {alias} {joins} ORDER BY {alias}.number {order}"
        found: list[Any] = self.db.select(statement, *where.values)
        following = found[-1][0] if len(found) == query.limit else end
        return Answer(200, b'{"items":[%s],"next":%s}' % (b",".join(map(text, found)), encode(following)))


def _whose(member: str | None) -> str:
    if member is None:
        raise Refused(404, "unknown_member", "say whose with `?member=`")
    return member
