"""What holds whatever supervision does. Each property must also fail once a fault is planted."""

from collections import Counter, defaultdict
from datetime import datetime, timedelta
from fractions import Fraction
from random import Random

import pytest

from corro_messages import commands as c
from corro_messages import events as e
from corro_messages.units import ONE
from corro_messages.versions import Change
from corro_reports.sessions import Sessions
from tests.changes import without
from tests.core.model.flows import CI_SEEDS, MEMBERS, SEEDS
from tests.core.model.supervised import FUNDS, LISTINGS, supervised
from tests.core.model.tables import Grid
from tests.core.runs import BOOK_TRADES, Ledger, Run


def played(seed):
    return Run(seed, supervised(seed), 0)


def accepted(output):
    """The commands that took effect."""
    refused = {event.seq for event in output.events if type(event) is e.Rejected}
    return [record.command for record in output.records if record.command.seq not in refused]


def what_it_stops(command):
    match command:
        case c.Halt() | c.Suspend() | c.Resume() | c.Delist():
            return "symbol", command.symbol
        case c.HaltMarket() | c.SuspendMarket() | c.StopSystem() | c.ResumeMarket():
            return "segment", getattr(command, "segment", None)
        case c.Kill() | c.KillOwn() | c.LiftKill() | c.LiftOwnKill():
            return ("killed", command.member) if command.key is None else ("key", command.key)
        case c.SuspendMember() | c.ReinstateMember():
            return "suspended", command.member
    return None


def nothing_trades_under_a_stop_that_covers_it(run):
    lifts = (c.Resume, c.Delist, c.ResumeMarket, c.LiftKill, c.LiftOwnKill, c.ReinstateMember)
    stops, keys = set(), {}
    for output in run.outputs:
        for command in accepted(output):
            keys[command.seq] = command.origin and command.origin.key
            if stop := what_it_stops(command):
                stops.discard(stop) if isinstance(command, lifts) else stops.add(stop)
        for trade in (event for event in output.events if type(event) is e.Trade):
            covering = {("symbol", trade.symbol), ("segment", LISTINGS[trade.symbol]["segment"]), ("segment", None)}
            for member, number in ((trade.buyer, trade.buy_number), (trade.seller, trade.sell_number)):
                covering |= {("killed", member), ("suspended", member), ("key", keys.get(number))}
            assert not stops & covering, trade


def a_continuous_book_is_never_crossed(run):
    ledger, phases = Ledger(), {}
    for output in run.outputs:
        for event in output.events:
            ledger.take(event)
            if type(event) is e.Phase:
                phases[event.symbol] = event.phase
        for symbol in {event.symbol for event in output.events if phases.get(event.symbol) == "continuous"}:
            limits = defaultdict(list)
            for entry in ledger.values():
                if entry.open and entry.price and entry.order.symbol == symbol and entry.order.type != "midpoint":
                    limits[entry.order.side].append(entry.price)
            assert not (limits["buy"] and limits["sell"]) or max(limits["buy"]) < min(limits["sell"]), output.records


def every_book_trade_is_on_its_tick_and_lot(run):
    terms = {}
    for event in run.events:
        if type(event) is e.Listed:
            terms[event.symbol] = event.terms
        elif type(event) in (e.Trade, e.Corrected) and event.kind in BOOK_TRADES:
            listing, is_new = terms[event.symbol], type(event) is e.Trade
            tick = listing.tick or (ONE // 100 if event.symbol in FUNDS else 0)
            if is_new or event.price != event.old_price:
                assert Grid(listing.liquidity_band, Fraction(tick, ONE)).holds(Fraction(event.price, ONE)), event
            if is_new or event.quantity != event.old_quantity:
                assert event.quantity % listing.lot == 0, event


def no_member_passes_its_daily_limit(run):
    """Over a day's new orders, at the prices at which they trade; a sell limit, at no more than that limit."""
    ledger, entered, spent = Ledger(), {}, Counter()
    for event in run.events:
        ledger.take(event)
        day = run.pipeline.scheduler.zone.moment(event.at).date()
        if type(event) is e.Accepted or (type(event) is e.Modified and not event.kept_priority):
            entered[getattr(event, "number", event.seq)] = day
        elif type(event) is e.Trade and event.kind != "nav":
            for entry in ledger.parties(event):
                order = entry.order
                if order.member == "ALFA" and entered[order.seq] == day:
                    price = event.price if order.price is None else min(event.price, entry.price)
                    spent[day] += price * event.quantity
                    assert spent[day] <= 60_000 * ONE, event


def a_split_changes_nobodys_value_and_no_index(run):
    """From a quiet Monday, the same three days are played with and without a reverse split, of 1 for 10."""
    last, random = datetime.fromisoformat(run.lines[-1]["at"]), Random(run.seed)
    monday, symbol = last + timedelta(14 - last.weekday()), random.choice([*LISTINGS, *FUNDS])

    def at(days, hour, do, **fields):
        return {"at": (monday + timedelta(days, hours=hour)).isoformat(), "do": do, **fields}

    def outcome(ratio):
        split = {"kind": "split", "date": str(monday.date() + timedelta(1)), "new_shares": 1, "old_shares": ratio}
        lines = [{"at": last.isoformat(), "do": "cancel_all", "member": member} for member in MEMBERS]
        lines += [at(0, 10, "order", symbol=symbol, member="NEW", id="n", side="sell", quantity=1000, type="nav")]
        lines += [at(0, 11, "corporate_action", symbol=symbol, **split)] * (ratio > 1)
        for days, hour, date in ((random.choice([0, 1]), 18, 0), (2, 18, 2)):
            price = str((101 + date) * (ratio if date else 1))
            lines += [at(days, hour, "nav", symbol=symbol, date=str(monday.date() + timedelta(date)), price=price)]
        pipeline, sessions = run.new_pipeline(), Sessions()
        output = pipeline.submit(run.commands([*run.lines, *lines, at(4, 0, "clock")]))
        bulletins = [session.bulletin for session in sessions.take(output)][-4:]
        assert bulletins[0].date == monday.date()
        closes = [row.close for each in bulletins for row in each.prices if row.symbol == symbol]
        worth = [float(close) / (ratio if day else 1) for day, close in enumerate(closes)]
        trades = [event for event in output.events if type(event) is e.Trade and event.seller == "NEW"]
        levels = [float(index.level) for each in bulletins for index in each.indices]
        return worth, levels, {trade.price * trade.quantity for trade in trades}

    state = random.getstate()
    worth, levels, paid = outcome(1)
    random.setstate(state)
    split_worth, split_levels, split_paid = outcome(10)
    assert split_worth == pytest.approx(worth, abs=1e-5)
    assert split_levels == pytest.approx(levels, abs=0.011)
    assert split_paid <= paid  # its order may have been cancelled


PLANTED = [
    (nothing_trades_under_a_stop_that_covers_it, Change.MARKET_STOP_OUTRANKS),
    (nothing_trades_under_a_stop_that_covers_it, Change.STOPPED_MEMBER),
    (a_continuous_book_is_never_crossed, Change.CROSSED_UNCROSS),
    (every_book_trade_is_on_its_tick_and_lot, Change.VALID_BOOK),
    (no_member_passes_its_daily_limit, Change.DAILY_LIMIT),
    (no_member_passes_its_daily_limit, Change.ADMIT_KEEPS_TERMS),
    (a_split_changes_nobodys_value_and_no_index, Change.NAV_BY_ITS_DATE),
    (a_split_changes_nobodys_value_and_no_index, Change.ACTION_CANCELS_NAV_ORDERS),
    (a_split_changes_nobodys_value_and_no_index, Change.INDEX_BASE),
]


@pytest.mark.parametrize("seed", SEEDS)
def test_every_property_holds(seed):
    run = played(seed)
    for holds in dict(PLANTED):
        holds(run)


@pytest.mark.parametrize(("holds", "change"), PLANTED, ids=lambda each: getattr(each, "name", None) or each.__name__)
def test_each_property_fails_on_a_planted_fault(holds, change):
    for seed in CI_SEEDS:
        supervised(seed)
    with without(change), pytest.raises(AssertionError):  # noqa: PT012
        for seed in CI_SEEDS:
            holds(played(seed))


def test_the_flows_draw_every_command_and_each_is_somewhere_accepted():
    drawn = set()
    for seed in CI_SEEDS:
        drawn |= {c.name_of(command) for output in played(seed).outputs for command in accepted(output)}
        if drawn == set(c.BY_NAME):
            break
    assert drawn == set(c.BY_NAME)
