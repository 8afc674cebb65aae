"""Trade capture reports, both ways: off-book trades, and a party's consent to the correction of any trade."""

from typing import Final, NamedTuple, cast

from corro_api.answers import Refused
from corro_fix.codec import Field, Fields, Message
from corro_gateway.fix import reading
from corro_gateway.fix.order_states import OrderStates
from corro_gateway.fix.orders import SIDE_CODES, client_of
from corro_gateway.fix.reading import CAPACITIES, invalid
from corro_gateway.fix.sender import Sender, explain, fix_origin
from corro_gateway.fix.symbols import Symbols
from corro_messages import commands, events
from corro_messages.commands import Command, Report
from corro_messages.feed import MemberReport, OrderState
from corro_messages.fields import Ground, ReportKind, Side
from corro_messages.units import decimal_text, transaction_id

KINDS: Final[dict[str, ReportKind]] = {"1": "block", "6": "vwap", "2": "option", "10": "special", "0": "authorised"}
KIND_CODES: Final[dict[str, str]] = {kind: code for code, kind in KINDS.items()}
SUBMIT, ALLEGED, ACCEPT, DECLINE, AMEND, WITHDRAW, BREAK = "0", "1", "2", "3", "4", "6", "7"
REQUESTS: Final = (Report, commands.Confirm, commands.Decline, commands.Withdraw, commands.Consent)
OWN_FIRM, CONTRA_FIRM = "1", "17"
OPPOSITE: Final[dict[Side, Side]] = {"buy": "sell", "sell": "buy"}


def read_request(message: Message, member: str, symbols: Symbols, today: int) -> Command:
    symbol, step = symbols.need(message), message.get(856, SUBMIT)
    for side in message.entries(552):
        symbols.find(side, symbol)
    if step == SUBMIT and message.get(487, "0") == "0" and not reading.is_day(message, 75, today):
        raise invalid(75, "must be today")
    if step == WITHDRAW or (step == SUBMIT and message.get(487) == "1"):
        id = reading.needed_name(message, 572)
        _check_terms(message, (symbol, member, id), member, symbols)
        return commands.Withdraw(symbol, member, id)
    if step == BREAK:
        return commands.Consent(symbol, member, reading.needed_name(message, 880))
    quantity, price = reading.quantity(message, 32), reading.price(message, 31)
    if step == AMEND:
        if quantity is None and price is None:
            raise invalid(32, "or LastPx (31) is needed to amend a trade")
        return commands.Consent(symbol, member, reading.needed_name(message, 880), price, quantity)
    if step == ALLEGED or message.get(487, "0") != "0":
        raise invalid(
            487 if step != ALLEGED else 856, "cannot have this value here; withdraw the report, and send another"
        )
    if step == DECLINE and message.get(880) and not message.get(572):
        return commands.Consent(symbol, member, reading.needed_name(message, 880), decline=True)
    own, other = _read_sides(message, member)
    if step == DECLINE:
        _check_terms(message, (symbol, other, message.get(572, "")), member, symbols)
        return commands.Decline(symbol, member, other, reading.needed_name(message, 572))
    id = reading.needed_name(message, 571)
    command: Report | commands.Confirm
    if step == ACCEPT:
        command = commands.Confirm(symbol, member, id, other, reading.needed_name(message, 572))
        _check_terms(message, (symbol, other, command.report), member, symbols)
    elif message.get(570) == "Y" or message.get(150, "0") not in ("0", "F"):
        raise invalid(
            570 if message.get(570) == "Y" else 150, "says that this is no new trade; give TradeReportType (856)"
        )
    elif message.get(828) is None or quantity is None:
        raise invalid(828, "and LastQty (32) are needed")
    else:
        command = Report(symbol, KINDS[message[828]], member, id, reading.side(own), other, quantity, price)
        _read_grounds(message, command)
    command.single_client, command.liquidity_contract = reading.flag(message, 20019), message.get(20020) == "Y"
    command.capacity, command.defer = CAPACITIES.get(own.get(528, "")), message.get(20008) == "Y"
    command.client = client_of(own)
    if isinstance(command, Report) and other == member:
        command.counterparty_client = next((client_of(each) for each in message.entries(552) if each is not own), None)
    return command


def _check_terms(message: Message, which: tuple[str, str, str], member: str, symbols: Symbols) -> None:
    """Whatever terms it repeats must be those of the report with this symbol, reporter and id."""
    for waiting in symbols.live.stage.waiting.values():
        report = waiting.report
        if (report.symbol, report.member, report.id) == which and member in (report.member, report.counterparty):
            own = next((side for side in message.entries(552) if _party(side, OWN_FIRM) in (member, None)), None)
            given = {
                32: reading.quantity(message, 32),
                31: reading.price(message, 31),
                828: KINDS.get(message.get(828, "")),
                54: None if own is None or report.member == report.counterparty else reading.side(own),
            }
            side = report.side if member == report.member else OPPOSITE[report.side]
            true = {32: report.quantity, 31: waiting.price, 828: report.kind, 54: side}
            for tag, value in given.items():
                if value not in (None, true[tag]):
                    raise invalid(tag, "is not as the trade was reported")


def _read_sides(message: Message, member: str) -> tuple[Fields, str]:
    """The sender's side, and the other firm: that side's contra firm, or the executing firm of a second side."""
    sides = message.entries(552)
    own = next((side for side in sides if _party(side, OWN_FIRM) in (member, None)), None)
    if own is None:
        raise invalid(552, f"must hold {member}'s own side")
    if own[54] in ("5", "6"):
        raise invalid(54, "cannot mark a short sale in a trade report", "not_available")
    if any(side is not own and reading.side(side) == reading.side(own) for side in sides):
        raise invalid(54, "must differ between the two sides")
    others = [_party(own, CONTRA_FIRM), *(_party(side, OWN_FIRM) for side in sides if side is not own)]
    other = next(filter(None, others), None)
    if other is None:
        raise invalid(453, "must name the other firm, with PartyRole (452) 17")
    return own, other


def _party(side: Fields, role: str) -> str | None:
    return next((reading.name(party, 448) for party in side.entries(453) if party.get(452) == role), None)


def _read_grounds(message: Message, report: Report) -> None:
    report.start, report.end = reading.time(message, 20011), reading.time(message, 20012)
    report.strike, report.contract_quantity = reading.price(message, 20013), reading.quantity(message, 20014)
    report.contract, report.ground = reading.name(message, 20015), cast(Ground | None, message.get(20018))
    if message.get(20016) or message.get(20017):
        report.contract_parties = (reading.needed_name(message, 20016), reading.needed_name(message, 20017))


class Deal(NamedTuple):
    """A report or a trade, as one of its parties sees it."""

    id: str | None
    kind: str | None
    side: Side
    other: str
    quantity: int
    price: int
    number: int = 0
    trade_id: str | None = None


class TradeReports:
    """A request gets an acknowledgement, and each step goes to all the sessions of both parties."""

    def __init__(self, sender: Sender, tickets: OrderStates) -> None:
        self.sender = sender
        self.tickets = tickets

    def acknowledge(self, own: Command, outcome: events.Event) -> None:
        refusal = (outcome.reason, outcome.text, outcome.rule) if isinstance(outcome, events.Rejected) else None
        self._acknowledge(fix_origin(own).id, outcome.symbol, outcome.at, refusal)

    def report(self, report: MemberReport) -> None:
        event = report.event
        if isinstance(event, events.Reported):
            waiting = event.report
            self.tickets.keep(OrderState(waiting, waiting.id, waiting.quantity, event.price, "A"))
            step = ACCEPT if event.awaits == "authorisation" else SUBMIT if waiting.member == report.member else ALLEGED
            self._say(report, _waiting(waiting, event.price, report.member), step, "0", f"awaits {event.awaits}")
        elif isinstance(event, events.Cancelled):
            ticket = self.tickets.get(event.number)
            if ticket is not None and isinstance(ticket.entry, Report):
                step = DECLINE if event.reason == "declined" else WITHDRAW
                self._say(report, _waiting(ticket.entry, ticket.price or 0, report.member), step, "4", event.reason)
        elif isinstance(event, events.Trade):
            self._say(report, _traded(event, report.side, event.quantity, event.price), ACCEPT, "F")
        elif isinstance(event, events.Corrected) and event.action == "cancelled":
            self._say(report, _traded(event, report.side, event.old_quantity, event.old_price), BREAK, "H")
        elif isinstance(event, events.Corrected):
            self._say(report, _traded(event, report.side, event.quantity, event.price), AMEND, "G")
        elif isinstance(event, events.Consented):
            self._tell_of_consent(report, event)

    def _tell_of_consent(self, report: MemberReport, event: events.Consented) -> None:
        """Like a fill, it does not name the other party."""
        side: Side = "buy" if event.buyer == report.member else "sell"
        deal = Deal(None, None, side, "", event.quantity, event.price, trade_id=event.trade_id)
        who = "both parties" if event.agreed else "you" if event.member == report.member else "the other party"
        if event.declined:
            self._say(report, deal, DECLINE, "8", f"its correction is declined by {who}")
        else:
            self._say(report, deal, *((AMEND, "E") if event.quantity else (BREAK, "6")), f"consented to by {who}")

    def refuse(self, request: Message, refused: Refused, at: int) -> None:
        self._acknowledge(request[571], request.get(55), at, (refused.reason, str(refused), None))

    def _acknowledge(self, id: str, symbol: str | None, at: int, refusal: tuple[str, str, str | None] | None) -> None:
        verdict: list[Field] = [(150, "0"), (939, 0)]
        if refusal is not None:
            code = 2 if refusal[0] == "unknown_symbol" else 99
            verdict = [(150, "8"), (939, 1), (751, code), (58, explain(*refusal))]
        self.sender.send("AR", [(571, id), (55, symbol or "[N/A]"), (60, self.sender.time(at)), *verdict])

    def repeat(self, report: MemberReport, asked: list[Field]) -> None:
        """Any fill or correction, for a request. The book is anonymous."""
        event = report.event
        assert isinstance(event, events.Trade | events.Corrected)
        terms, step, type = (event.quantity, event.price), ACCEPT, "F"
        if isinstance(event, events.Corrected):
            is_cancelled = event.action == "cancelled"
            terms, step, type = (
                ((event.old_quantity, event.old_price), BREAK, "H") if is_cancelled else (terms, AMEND, "G")
            )
        deal = _traded(event, report.side, *terms)
        self._say(report, deal if deal.kind in KIND_CODES else deal._replace(other=""), step, type, None, asked)

    def _say(
        self,
        report: MemberReport,
        deal: Deal,
        step: str,
        exec_type: str,
        text: str | None = None,
        asked: list[Field] | None = None,
    ) -> None:
        at, described = report.event.at, self.sender.describe(report.event.symbol or "")
        firms = [(report.member, OWN_FIRM), *([(deal.other, CONTRA_FIRM)] if deal.other else [])]
        side: list[Field] = [(453, len(firms))]
        side += [field for firm, role in firms for field in ((448, firm), (447, "D"), (452, role))]
        number: Field = (37, deal.number or "NONE")
        side = (
            [*side, (58, text), number]
            if self.sender.is_fixt
            else [number, *side, (15, described.currency), (58, text)]
        )
        self.sender.send(
            "AE",
            [
                (571, report.number),
                (487, {"4": 1, "H": 1, "G": 2}.get(exec_type, 0)),
                (856, step),
                (828, deal.kind and KIND_CODES.get(deal.kind, "0")),
                *(asked or []),
                (150, exec_type),
                (572, deal.id),
                (880, deal.trade_id),
                (527, deal.trade_id and transaction_id(deal.trade_id)),
                (570, "Y" if asked else "N"),
                (573, 0 if exec_type in "FGH" else 1),
                (55, report.event.symbol),
                (48, described.isin),
                (22, "4" if described.isin else None),
                (15, described.currency if self.sender.is_fixt else None),
                (30, described.market),
                (32, deal.quantity),
                (31, decimal_text(deal.price)),
                (75, self.sender.date(at)),
                (60, self.sender.time(at)),
                (552, 1),
                (54, SIDE_CODES[deal.side]),
                *side,
            ],
        )


def _waiting(report: Report, price: int, member: str) -> Deal:
    if member == report.member:
        return Deal(report.id, report.kind, report.side, report.counterparty, report.quantity, price, report.seq)
    return Deal(report.id, report.kind, OPPOSITE[report.side], report.member, report.quantity, price, report.seq)


def _traded(trade: events.Trade | events.Corrected, side: Side | None, quantity: int, price: int) -> Deal:
    if side == "buy":
        return Deal(trade.buy_id, trade.kind, "buy", trade.seller, quantity, price, trade.buy_number, trade.trade_id)
    return Deal(trade.sell_id, trade.kind, "sell", trade.buyer, quantity, price, trade.sell_number, trade.trade_id)
