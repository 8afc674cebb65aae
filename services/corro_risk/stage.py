"""The risk stage (5/2020 §12). Its refusals travel on as verdicts, so that the log holds them too.

It keeps each member within its daily limit, which no matching service can: each sees only its own instruments.
"""

import datetime as dt

from msgspec import structs

from corro_messages import commands, events, stored
from corro_messages.commands import Command, Modify, Order, Refusal
from corro_messages.events import Event
from corro_messages.native.base import NativeEvent
from corro_messages.units import MAX_PRICE, ONE, money
from corro_messages.versions import Change
from corro_reference import thresholds
from corro_reference.register import ACTION_COMMANDS, REFERENCE_COMMANDS, Register
from corro_reference.security import Security
from corro_risk.state import NOTHING, Counted, RiskState, Stake


class Risk:
    def __init__(self) -> None:
        self._start(RiskState())

    def snapshot(self) -> bytes:
        self.state.seq = self.seq
        return stored.encode(self.state)

    def restore(self, snapshot: bytes) -> None:
        self._start(stored.decode(snapshot, RiskState))

    def _start(self, state: RiskState) -> None:
        self.state = state
        self.register = Register(state.register)
        self.daily_values: dict[str, int] = state.daily_values
        self.stakes: dict[str, dict[str, Stake]] = state.stakes  # the orders of the members that have a daily limit
        self.seq: int = state.seq
        self.unbounded = {member: _unbounded(stakes) for member, stakes in state.stakes.items()}

    def apply(self, batch: list[Command]) -> list[Command]:
        """Takes the log's next commands: from the log itself, or on their way there after `Sequencer.screen`."""
        start = 0
        while start < len(batch):
            start = self.apply_from(batch, start)
        return batch

    def apply_from(self, batch: list[Command], start: int) -> int:
        """Stops at the next command before which it should `hear` the events so far, and returns its place."""
        register = self.register
        for place in range(start, len(batch)):
            command = batch[place]
            if place > start and (command.at >= register.midnight or (register.members and self.heeds_events(command))):
                return place
            self.seq += 1
            if command.at >= register.midnight:
                register.advance(command.at)
                self._start_day()
            if isinstance(command, commands.Order):
                self.judge(command, NOTHING)
                if register.members and command.member in register.members:
                    self._count(command)
            elif isinstance(command, commands.Modify):
                self.judge(command, NOTHING)
                if self.limit_of(command.member) is not None:
                    self._count(command)
            elif isinstance(command, commands.Cancel):
                continue
            elif type(command) in REFERENCE_COMMANDS or type(command) in ACTION_COMMANDS:
                register.follow(stored.replace(command, seq=self.seq))
        return len(batch)

    def hear(self, batch: list[Event], upto: int) -> None:
        """Takes what matching made of the commands up to this one: the static ranges, the recounts and the refusals."""
        state = self.state
        for event in batch:
            if isinstance(event, NativeEvent):
                continue
            if not self.listens():
                break
            if type(event) is events.Ranges:
                state.ranges[event.symbol or ""] = (event.static_price, event.static_high)
            elif type(event) is events.Recounted and self.register.calendar.date_at(event.at) == self.register.today:
                self._recount(event)
            elif type(event) is events.Rejected and event.seq in state.unheard:
                self._give_back(state.unheard.pop(event.seq))
            elif type(event) is events.Rejected and event.seq in state.provisional:
                member, symbol, value, unpriced = state.provisional.pop(event.seq)
                self._add(member, symbol, -value, -unpriced)
            elif type(event) is events.Delisted:
                state.ranges.pop(event.symbol or "", None)
        if self.register.members and state.unheard:
            state.unheard = {seq: each for seq, each in state.unheard.items() if seq > upto}
        if upto >= self.seq:
            state.provisional.clear()
        elif state.provisional:
            state.provisional = {seq: each for seq, each in state.provisional.items() if seq > upto}

    def listens(self) -> bool:
        return self.register.applies(Change.DAILY_LIMIT)

    def heeds_events(self, command: Command) -> bool:
        """Whether the verdict on this command may depend on what risk has heard."""
        if isinstance(command, (commands.Order, commands.Modify)):
            return self.limit_of(command.member) is not None
        return False

    def limit_of(self, name: str) -> int | None:
        member = self.register.members.get(name)
        return None if member is None else member.terms.max_daily_value

    def judge(self, command: Order | Modify, unlogged: Stake) -> None:
        """Sets its verdict and allowance. `unlogged` bounds the member's earlier commands that are yet to `apply`."""
        if command.seq:  # it comes from a log, where it was judged
            return
        if command.allowance is not None or command.valued_at is not None or command.daily_value is not None:
            command.allowance = command.valued_at = command.daily_value = None
        security = self.register.securities.get(command.symbol)
        if security is None or not (security.has_thresholds or self.register.members):
            return
        if command.verdict is not None or security.is_waived(command.member, command.id):
            return
        if isinstance(command, Order):
            if command.type == "nav":
                return
            command.verdict = self._check_thresholds(security, command)
        if command.verdict is None:
            self._check_daily_value(security, command, unlogged)

    def _check_thresholds(self, security: Security, order: Order) -> Refusal | None:
        quantity = order.quantity + (order.block_quantity or 0)
        return (
            thresholds.check_quantity(security, quantity)
            or thresholds.check_value(security, max(quantity, 0) * max(order.price or 0, 0))
            or (None if order.price is None else thresholds.check_bounds(security, order.price))
        )

    def stake_of(self, command: Order | Modify, unlogged: Stake) -> Stake:
        """What it adds to its member's daily value. An order counts at the most that it has asked for."""
        security = self.register.securities.get(command.symbol)
        if security is None or command.verdict is not None or (isinstance(command, Order) and command.type == "nav"):
            return NOTHING
        static, high = self._range_of(security)
        if isinstance(command, Order):
            quantity, sells = max(command.quantity + (command.block_quantity or 0), 0), command.side == "sell"
            at_market = command.price is None or (sells and command.type == "midpoint" and self.listens())
            price = high if at_market else max(command.price or 0, static if sells else 0)
            return Stake(quantity, price, quantity * price, at_market and self.listens())
        old = self.stakes.get(command.member, {}).get(_key(command)) or Stake(0, high, 0)
        quantity = max(old.quantity, unlogged.quantity, command.quantity or 0)
        price = max(old.price, unlogged.price, command.price or 0, high if old.at_market else 0)
        if (quantity, price) == (old.quantity, old.price) and command.price is None:
            return NOTHING
        return Stake(quantity, price, max(quantity * price - old.value, 0), old.at_market)

    def _range_of(self, security: Security) -> tuple[int, int]:
        """The static price and the top of its range. Matching recounts an order if the range is higher by then."""
        return self.state.ranges.get(security.symbol) or (0, security.terms.reference_price)

    def _count(self, command: Order | Modify) -> None:
        stake, member, origin = self.stake_of(command, NOTHING), command.member, command.origin
        if stake is NOTHING or (origin is not None and self.register.check_sender(command, origin) is not None):
            return
        if self.limit_of(member) is None:
            self._count_without_limit(command, stake)
            return
        self._add(member, command.symbol, stake.value, 0)
        stakes, key = self.stakes.setdefault(member, {}), _key(command)
        before = stakes.get(key)
        stakes[key] = stake if before is None else before.plus(stake)
        if stake.at_market:
            self.unbounded.setdefault(member, set()).add(command.symbol)
        if self.listens():
            self.state.unheard[self.seq] = Counted(member, key, before)
            if isinstance(command, Order) and (last_day := self._last_day(command)) is not None:
                lasting = self.state.lasting.setdefault(member, {})
                lasting[key] = max(last_day, lasting.get(key, dt.date.min))

    def _count_without_limit(self, command: Order | Modify, stake: Stake) -> None:
        """For a limit that may come later today. Risk does not wait for the ranges here, so it must not use them."""
        member, value, unpriced = command.member, stake.value, 0
        if self.listens():
            value, unpriced = stake.quantity * max(command.price or 0, 0), stake.quantity * (command.price is None)
            self.state.provisional[self.seq] = (member, command.symbol, value, unpriced)
        self._add(member, command.symbol, value, unpriced)

    def _add(self, member: str, symbol: str, value: int, unpriced: int) -> None:
        self.daily_values[member] = self.daily_values.get(member, 0) + value
        if unpriced:
            quantities = self.state.unpriced.setdefault(member, {})
            quantities[symbol] = quantities.get(symbol, 0) + unpriced

    def _used(self, member: str) -> int:
        used = self.daily_values.get(member, 0)
        if member in self.state.unpriced:
            for symbol, quantity in self.state.unpriced[member].items():
                if (security := self.register.securities.get(symbol)) is not None:
                    static, high = self._range_of(security)
                    used += quantity * (static if high > MAX_PRICE * ONE else high)
        return used

    def _last_day(self, order: Order) -> dt.date | None:
        """At the latest, for an order that may outlast its session."""
        if order.good_till_cancelled or order.expire_time is not None:
            return self.register.today + dt.timedelta(self.register.securities[order.symbol].rulebook.validity_days)
        return order.valid_until

    def _give_back(self, counted: Counted) -> None:
        """A refused command counts for nothing, unless another for the same order has been counted on top of it."""
        member, key, before = counted.member, counted.key, counted.before
        if any((each.member, each.key) == (member, key) for each in self.state.unheard.values()):
            return
        stake = self.stakes[member].pop(key)
        self.daily_values[member] -= stake.value - (0 if before is None else before.value)
        if before is not None:
            self.stakes[member][key] = before
        if stake.at_market:
            self.unbounded[member] = _unbounded(self.stakes[member])

    def _recount(self, event: events.Recounted) -> None:
        stakes, key = self.stakes.get(event.member, {}), _key(event)
        self.daily_values[event.member] = self.daily_values.get(event.member, 0) + event.value
        if key in stakes:
            stakes[key] = stakes[key].plus(Stake(0, 0, event.value))

    def _start_day(self) -> None:
        """An order from an earlier day counts for nothing, until a modification enters it again."""
        state, today, old = self.state, self.register.today, dict(self.stakes)
        self.daily_values.clear()
        self.stakes.clear()
        state.unheard, state.unpriced, state.provisional = {}, {}, {}
        for member, days in state.lasting.items():
            state.lasting[member] = {key: day for key, day in days.items() if day >= today and key in old[member]}
            kept = [(key, old[member][key]) for key in state.lasting[member]]
            self.stakes[member] = {key: structs.replace(stake, value=0) for key, stake in kept}
        self.unbounded = {member: _unbounded(stakes) for member, stakes in self.stakes.items()}

    def _check_daily_value(self, security: Security, command: Order | Modify, unlogged: Stake) -> None:
        name, most = command.member, self.limit_of(command.member)
        if most is None:
            return
        stake = self.stake_of(command, unlogged)
        left = max(most - self._used(name) - unlogged.value, 0)
        if stake.value > left:
            what = "the order is worth" if isinstance(command, Order) else "the modification adds"
            where = f"at the top of the static range, {money(stake.price)}, " if stake.at_market else ""
            text = f"{where}{what} {money(stake.value)}, and {name} has {money(left)} left of its daily limit"
            if stake.at_market and stake.price > MAX_PRICE * ONE:
                text = (
                    "with no static range, nothing bounds the value of an order with no limit, "
                    f"so {name}, which has a daily limit, must give one"
                )
            command.verdict = security.refusal("max_daily_value", "thresholds", text)
        elif self.listens():
            command.daily_value = most - left + stake.value
            self._allow(command, stake, left - stake.value, unlogged)

    def _allow(self, command: Order | Modify, stake: Stake, left: int, unlogged: Stake) -> None:
        """Shares what is left among the instruments in which a rising range could make the member's orders dearer."""
        symbols = self.unbounded.get(command.member, set())
        known = self.stakes.get(command.member, {}).get(_key(command), NOTHING)
        # Only matching knows the size of an order from before the limit, so it counts a new price for that one.
        is_unsized = isinstance(command, Modify) and command.quantity is None and not known.quantity
        count = len(symbols) + ((stake.at_market or is_unsized) and command.symbol not in symbols) + unlogged.at_market
        if count:
            command.allowance = left // count
        if isinstance(command, Modify):
            stake = stake.plus(known)
        if is_unsized:
            command.valued_at = 0
        elif stake.at_market:
            command.valued_at = stake.price


def _key(order: Order | Modify | events.Recounted) -> str:
    return f"{len(order.symbol or '')} {order.symbol}{order.id}"


def _unbounded(stakes: dict[str, Stake]) -> set[str]:
    """The symbols of those that are `at_market`."""
    keys = [key.partition(" ") for key, stake in stakes.items() if stake.at_market]
    return {rest[: int(length)] for length, _, rest in keys}
