"""A day's order-book report, auth.113 (Regulation 2017/580)."""

import datetime as dt
from collections.abc import Iterator, Mapping
from decimal import Decimal

from corro_audit.checkpoints import PastVenue
from corro_audit.orders import OrderRecord
from corro_audit.regulator.days import valid
from corro_audit.regulator.xml import Missing, leaf, node, opening
from corro_messages import events
from corro_messages.api import ShortCode
from corro_messages.codes import check_isin, check_lei
from corro_messages.errors import CorroError
from corro_messages.events import Event
from corro_replay.stored_log import zone_of
from corro_reports.sheets import decimal

ShortCodes = Mapping[tuple[str, int], ShortCode]

CARRIED = "CARR"
OWN_EVENTS = (CARRIED, "TAMD", "TCAN")
"""The standard has no code for an order from an earlier day, or for a trade that is amended or cancelled."""

EXCEPTIONS = {"aggregated": "AGGR", "pending": "PNAL"}
RESTRICTIONS: dict[str | None, str] = {"at_open": "SESR", "at_close": "SESR", "auction_only": "VFAR"}
MOST_DIGITS = 18


class OrderBookReport:
    """With a `mic`, only of the instruments that trade under it."""

    def __init__(self, venue: PastVenue, date: dt.date, codes: ShortCodes, mic: str | None = None) -> None:
        self.venue = venue
        self.recorder = venue.recorder
        self.zone = zone_of(venue.log)
        self.date = date
        self.codes = codes
        self.mic = mic
        self.missing = Missing()
        self.count = 0
        self.first_mic = ""

    def parts(self) -> Iterator[bytes]:
        is_first = True
        for text in filter(None, self._batches()):
            if is_first:
                head = opening("auth.113.001.01", "OrdrBookRpt", self.first_mic, self.date)
                yield f"{head}<OrdrRpt><New>{leaf('RptId', f'{self.first_mic}-{self.date}')}\n".encode()
            yield text.encode()
            is_first = False
        if is_first:
            within = f" under {self.mic}" if self.mic else ""
            raise CorroError(f"the log has nothing to report for {self.date}{within}", *self.missing.lines())
        yield f"</New></OrdrRpt>\n</OrdrBookRpt>\n{self.missing.comments()}</Document>\n".encode()

    def _batches(self) -> Iterator[str]:
        start, end = (self.zone.start_of(self.date + dt.timedelta(days)) for days in (0, 1))
        has_started = False
        for records in self.venue.records():
            requests, found = {record.command.seq: record.command for record in records}, list[str]()
            for event in self.venue.matching.apply(list(requests.values())):
                if start <= event.at < end and not has_started:
                    has_started = True
                    found += map(self._order, self.recorder.standing(start))
                made = self.recorder.follow(event, requests.get(event.seq))
                if start <= event.at < end:
                    if type(event) is events.Corrected and not made:
                        made = self.recorder.correct(event)
                    found += [*map(self._order, made), self._phase(event)]
            yield "".join(found)
            if records[-1].command.at >= end:
                return

    def _entry(self, symbol: str, mic: str | None, isin: str | None, time: str, priority: str, rest: str) -> str:
        """`OrdrIdData`, or nothing for a record that cannot or need not be reported."""
        if self.mic not in (None, mic):
            return ""
        if mic is None:  # nothing can mend a refused order's symbol
            self.missing.note(f"the instrument of refused orders for {symbol}, which is not listed")
            return ""
        if (isin := valid(check_isin, isin)) is None:
            self.missing.leave_out(f"the ISIN of {symbol}")
            return ""
        self.count, self.first_mic = self.count + 1, self.first_mic or mic
        self.missing.mics.add(mic)
        book = leaf("OrdrBookId", symbol if len(symbol) <= 35 else isin) + leaf("SeqNb", self.count)
        place = leaf("TmStmp", time) + leaf("TradVn", mic) + node("FinInstrm", leaf("Id", isin))
        return node("OrdrIdData", book, priority, place, rest)

    def _phase(self, event: Event) -> str:
        security = self.recorder.register.securities.get(event.symbol or "")
        if security is None or not isinstance(event, events.Phase | events.Indicative):
            return ""
        rulebook, time, figures = security.rulebook, self.recorder.time(event.at), ""
        if isinstance(event, events.Indicative):
            price = decimal(event.price)
            if price is not None and price != round(price, 5):
                self.missing.note(f"indicative prices of {security.symbol} with over the 5 decimals that fit")
                price = None
            figures = node("IndctvAuctnPric", _money(price, rulebook.currency))
            figures += _units("IndctvAuctnVol", event.quantity if event.quantity < 10**MOST_DIGITS else None)
        entry = self._entry(security.symbol, rulebook.mic, security.terms.isin, time, "", "")
        phase = leaf("TradgPhs", self.recorder.phases.get(event.symbol))
        return entry and node("Ordr", entry, node("AuctnData", phase, figures)) + "\n"

    def _order(self, record: OrderRecord) -> str:
        code, until = record.event or CARRIED, record.valid_until
        own = node("Prtry", leaf("Id", code), leaf("Issr", record.mic))
        terms = (
            leaf("OrdrId", record.order_id),
            leaf("DtOfRct", record.received_at and record.received_at[:10]),
            node("VldtyPrd", leaf("VldtyPrdCd", record.validity)),
            node("OrdrRstrctn", leaf("OrdrRstrctnCd", RESTRICTIONS.get(record.restriction))),
            leaf("VldtyDtTm", record.expire_time if until is None else self._end_of(until)),
            node("EvtTp", own if code in OWN_EVENTS else leaf("Cd", code)),
        )
        priority = node("Prty", leaf("TmStmp", record.priority_time))
        entry = self._entry(record.symbol, record.mic, record.isin, record.time, priority, "".join(terms))
        if not entry:
            return ""
        data = node("OrdrData", self._parties(record), _instructions(record), _transaction(record))
        return node("Ordr", entry, node("AuctnData", leaf("TradgPhs", record.phase)), data) + "\n"

    def _end_of(self, day: dt.date) -> str | None:
        """A refused order may have named any day."""
        is_near = abs(day.year - self.date.year) < 100
        return self.recorder.time(self.zone.start_of(day + dt.timedelta(1)) - 1000) if is_near else None

    def _parties(self, record: OrderRecord) -> str:
        member, lei = record.member, valid(check_lei, record.lei)
        if lei is None:
            self.missing.note(f"the LEI of {member}")
        if record.type is not None:
            if record.capacity is None:
                self.missing.note(f"the capacity of orders of {member}")
            elif record.capacity != "DEAL" and record.client is None:
                self.missing.note(f"the client of orders that {member} sent for one")
            if record.execution_decision is None:
                self.missing.note(f"who decided the execution of orders of {member}")
        return "".join(
            (
                leaf("SubmitgNtty", lei),
                leaf("DrctElctrncAccs", record.direct_access),
                node("ClntId", self._person(member, record.client, True)),
                node("InvstmtDcsnPrsn", self._person(member, record.investment_decision, False)),
                node("ExctgPrsn", self._person(member, record.execution_decision, False)),
                leaf("TradgCpcty", record.capacity),
                leaf("LqdtyPrvsnActvty", record.liquidity_provision),
            )
        )

    def _person(self, member: str, code: int | None, is_client: bool) -> str:
        if code is None:
            return ""
        known = self.codes.get((member, code))
        if known is None:
            self.missing.note(f"whom the short code {code} of {member} stands for")
        elif known.kind == "person":
            return node("Prsn", leaf("Id", known.identifier))
        elif is_client and known.kind in ("lei", *EXCEPTIONS):
            return leaf("LEI", known.identifier) or leaf("XcptnId", EXCEPTIONS[known.kind])
        elif not is_client and known.kind in ("algorithm", "client"):
            return leaf("Algo", known.identifier) or leaf("Clnt", "NORE")
        else:
            role = "a client" if is_client else "who decided"
            self.missing.note(f"{role} where {member} gave the short code {code}, whose kind is {known.kind}")
        return ""


def _instructions(record: OrderRecord) -> str:
    conditions = [each.partition(":")[0] for each in (record.conditions or "").split()]
    kind = record.type and "+".join([record.type, *[each for each in conditions if each in ("peak", "hidden")]])
    is_live = record.type is not None and bool(record.remaining_quantity)
    status = "SUSP" if record.phase in ("halted", "suspended") else "ACTI" if record.active else "INAC"
    return "".join(
        (
            node(
                "OrdrClssfctn",
                leaf("OrdrTp", kind),
                leaf("OrdrTpClssfctn", kind and ("LMTO" if record.stop_price is None else "STOP")),
            ),
            node(
                "OrdrPrics",
                node("LmtPric", _money(record.price, record.currency)),
                node("StopPric", _money(record.stop_price, record.currency)),
            ),
            node(
                "InstrData",
                leaf("BuySellInd", record.side),
                leaf("OrdrVldtySts", status if is_live else None),
                leaf("OrdrSts", kind and "FIRM"),
                _units("InitlQty", record.initial_quantity),
                _units("RmngQty", record.remaining_quantity),
                _units("DispdQty", record.displayed_quantity),
                _units("MinAccptblQty", record.min_quantity),
                leaf("PssvOnlyInd", "post_only" in conditions or None),
                leaf("SlfExctnPrvntn", None if kind is None else "self_trade" in conditions),
            ),
        )
    )


def _transaction(record: OrderRecord) -> str:
    price = node("TxPric", node("Pric", _money(record.traded_price or None, record.currency)))
    figures = price + _units("TraddQty", record.traded_quantity)
    return node(
        "TxData", figures, leaf("PssvOrAggrssvInd", record.passive_or_aggressive), leaf("TxId", record.transaction_id)
    )


def _money(amount: Decimal | None, currency: str | None) -> str:
    if amount is None:
        return ""
    return node("MntryVal", leaf("Amt", abs(amount), f' Ccy="{currency}"'), leaf("Sgn", False if amount < 0 else None))


def _units(name: str, quantity: int | None) -> str:
    return node(name, leaf("Unit", quantity))
