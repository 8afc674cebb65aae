"""A report's steps in one instrument: report, confirm, authorise; or decline, withdraw, lapse."""

from msgspec import structs

from corro_messages import commands, events
from corro_messages.commands import Refusal, Report
from corro_messages.events import Event
from corro_messages.fields import CancelReason
from corro_messages.versions import Change
from corro_off_book.conditions import Conditions
from corro_off_book.state import Market, Waiting
from corro_reference import corrections
from corro_reference.register import Register
from corro_reference.security import Security


def cancelled(seq: int, at: int, report: Report, reason: CancelReason) -> events.Cancelled:
    return events.Cancelled(seq, at, report.symbol, report.member, report.id, report.seq, report.quantity, reason)


def correct(command: commands.Correction, security: Security, market: Market, register: Register) -> Event | Refusal:
    def check(amended: events.Trade) -> Refusal | None:
        report, market_price = market.reports[amended.trade_id]
        report = structs.replace(report, price=amended.price, quantity=amended.quantity)
        return Conditions(report, security, market, register, amended.at).check_figures(market_price)

    trade = market.todays.get(command.trade_id)
    outcome = corrections.decide(command, trade, market.consents, security, register, check)
    if isinstance(outcome, events.Corrected) and trade is not None:
        market.todays[trade.trade_id] = corrections.corrected(trade, outcome)
        if trade.kind == "vwap":
            reporter = trade.buyer if trade.buy_number <= trade.sell_number else trade.seller
            market.vwap_volumes[reporter] -= outcome.old_quantity - outcome.quantity
    return outcome


class TradeReporting:
    """Decides one command."""

    def __init__(
        self, command: commands.OffBookCommand, security: Security, market: Market, register: Register
    ) -> None:
        self.command = command
        self.security = security
        self.market = market
        self.register = register

    def decide(self) -> Event | Refusal:
        command = self.command
        if isinstance(command, Report):
            return self._report(command)
        if isinstance(command, commands.Confirm | commands.Decline):
            waiting = self._find(command.reporter, command.report)
            if waiting is None or waiting.confirmation is not None or waiting.report.counterparty != command.member:
                return _unknown(command.reporter, command.report, f"{command.member}'s confirmation")
            return (
                self._confirm(command, waiting)
                if isinstance(command, commands.Confirm)
                else self._end(waiting, "declined")
            )
        waiting = self._find(command.member, command.id)
        if isinstance(command, commands.Withdraw):
            return _unknown(command.member, command.id, "any step") if waiting is None else self._end(waiting, "member")
        if waiting is None or waiting.confirmation is None:
            return _unknown(command.member, command.id, "authorisation")
        report = waiting.report
        return (
            self._conditions(report).check_day()
            or self.register.check_member(self.security, report.member)
            or self.register.check_member(self.security, report.counterparty)
            or self._check_keys(waiting)
            or self._trade(waiting)
        )

    def _check_keys(self, waiting: Waiting) -> Refusal | None:
        report, check = waiting.report, self.register.check_still_dealing
        fault = None if report.origin is None else check(self.security, report.member, report.origin.key)
        return fault or check(self.security, report.counterparty, waiting.confirmation_key)

    def _conditions(self, report: Report) -> Conditions:
        return Conditions(report, self.security, self.market, self.register, self.command.at)

    def _find(self, member: str, id: str) -> Waiting | None:
        return next(
            (each for each in self.market.waiting if (each.report.member, each.report.id) == (member, id)), None
        )

    def _accept(
        self, step: Report | commands.Confirm, conditions: Conditions, waiting: Waiting | None = None
    ) -> Refusal | None:
        if step.id in self.market.spent_ids.get(step.member, ()):
            text = f"{step.member} has already used the id {step.id} for a report or a confirmation in {step.symbol}"
            return Refusal("duplicate_id", None, text)
        fault = conditions.check(step)
        if fault is None and waiting is not None:
            fault = self._check_keys(waiting) or conditions.check_as_shown(waiting.price)
        if fault is None:
            self.market.spent_ids.setdefault(step.member, {})[step.id] = True
        return fault

    def _report(self, report: Report) -> Event | Refusal:
        conditions, register = self._conditions(report), self.register
        if report.counterparty_client is not None and report.counterparty != report.member:
            text = "another member names its own client, when it confirms; leave out `counterparty_client`"
            return self.security.refusal("invalid", "", text)
        if fault := self._accept(report, conditions):
            return fault
        lapses_at = register.calendar.instant(register.today, self.security.rulebook.reports_lapse)
        waiting = Waiting(report, conditions.price(), lapses_at if lapses_at > report.at else register.midnight)
        self.market.waiting.append(waiting)
        if report.counterparty == report.member:
            return self._agree(waiting, report)
        return events.Reported(report.seq, report.at, report.symbol, report, waiting.price, "confirmation")

    def _confirm(self, confirm: commands.Confirm, waiting: Waiting) -> Event | Refusal:
        conditions = self._conditions(waiting.report)
        if fault := self._accept(confirm, conditions, waiting):
            return fault
        waiting.price = conditions.price()
        return self._agree(waiting, confirm)

    def _agree(self, waiting: Waiting, step: Report | commands.Confirm) -> Event:
        waiting.confirmation, waiting.confirmation_number = step.id, step.seq
        if step.origin is not None and self.register.applies(Change.STOPPED_MEMBER):
            waiting.confirmation_key = step.origin.key
        if self.register.applies(Change.SURVEILLANCE):
            client = step.counterparty_client if isinstance(step, Report) else step.client
            waiting.confirmation_client = _party(client, step.capacity)
        # Regulation 2017/587: either side may ask, if one deals on its own account.
        waiting.defer = (waiting.report.defer or step.defer) and "DEAL" in (waiting.report.capacity, step.capacity)
        if waiting.report.kind == "authorised":
            return events.Reported(step.seq, step.at, step.symbol, waiting.report, waiting.price, "authorisation")
        return self._trade(waiting)

    def _trade(self, waiting: Waiting) -> Event:
        report, market, command = waiting.report, self.market, self.command
        market.waiting.remove(waiting)
        market.trades += 1
        if report.kind == "vwap":
            market.vwap_volumes[report.member] = market.vwap_volumes.get(report.member, 0) + report.quantity
        own: tuple[str, str | None, int] = (report.member, report.id, report.seq)
        other = (report.counterparty, waiting.confirmation, waiting.confirmation_number)
        buyer, seller = (own, other) if report.side == "buy" else (other, own)
        trade_id = f"{self.security.number}-R{market.trades}"
        if self.register.applies(Change.AMENDMENT_CHECKS):
            market.reports[trade_id] = (report, self._conditions(report).market_price())
        trade = market.todays[trade_id] = events.Trade(
            command.seq,
            command.at,
            report.symbol,
            trade_id,
            report.kind,
            waiting.price,
            report.quantity,
            *buyer,
            *seller,
            defer=waiting.defer,
        )
        clients = (_party(report.client, report.capacity), waiting.confirmation_client)
        if clients != (None, None) and self.register.applies(Change.SURVEILLANCE):
            trade.clients = clients if report.side == "buy" else (clients[1], clients[0])
        return trade

    def _end(self, waiting: Waiting, reason: CancelReason) -> Event:
        self.market.waiting.remove(waiting)
        return cancelled(self.command.seq, self.command.at, waiting.report, reason)


def _party(client: int | None, capacity: str | None) -> int | None:
    return events.UNNAMED_CLIENT if client is None and capacity in ("AOTC", "MTCH") else client


def _unknown(member: str, id: str, step: str) -> Refusal:
    return Refusal("unknown_order", None, f"{member} has no report {id} that is waiting for {step}")
