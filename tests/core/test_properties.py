"""What must hold on any flow, whatever its commands. CORRO_SEEDS=1000 is the long form."""

import re
from collections import Counter, defaultdict
from itertools import groupby

import pytest

from corro_gateway.stage import Gateway
from corro_messages import events as e
from corro_messages.feed import Depth, Print
from corro_messages.fields import AUCTIONS
from corro_messages.units import HUNDRED_PERCENT
from corro_rulebook.schema import REPORT_KINDS
from tests.core.model.extras import extended
from tests.core.model.flows import MEMBERS, OPTION_SEEDS, SEEDS, flow
from tests.core.model.supervised import supervised
from tests.core.runs import BOOK_TRADES, Ledger, Run, encode, is_unseen

FLOWS = [(extended, seed) for seed in (*SEEDS, *OPTION_SEEDS[: len(SEEDS) // 2])]
FLOWS += [(supervised, seed) for seed in SEEDS[: len(SEEDS) // 3]]


@pytest.fixture(scope="module", params=FLOWS, ids=lambda each: f"{each[0].__name__}-{each[1]}")
def run(request):
    """Every third flow has random ends that are really random."""
    write, seed = request.param
    return Run(seed, write(seed), flow(seed).random_end if seed % 3 else None)


def assert_same_bytes(outputs, expected):
    for part in ("records", "events", "updates"):
        got, wanted = ([item for output in each for item in getattr(output, part)] for each in (outputs, expected))
        for one, other in zip(got, wanted, strict=True):
            assert encode(one) == encode(other)


def test_quantity_is_conserved(run):
    ledger = Ledger()
    for event in run.events:
        ledger.take(event)
        if type(event) is e.Trade:
            assert event.quantity > 0
            assert all(entry.open >= 0 for entry in ledger.parties(event))
            if event.kind in (*BOOK_TRADES, "midpoint"):
                assert [entry.order.side for entry in ledger.parties(event)] == ["buy", "sell"]
        elif type(event) is e.Modified:
            assert event.quantity == event.open + ledger[event.number].filled
        elif type(event) is e.Cancelled and event.number in ledger:
            assert event.quantity > 0
            assert ledger[event.number].open == 0
    resting = {}
    for instrument in run.pipeline.replay.matching.instruments.values():
        resting |= {order.number: order.total_open() for order in instrument.orders()}
        resting |= {order.number: order.open for order in instrument.fund.waiting}
    assert resting == {number: entry.open for number, entry in ledger.items() if entry.open}


def test_no_fill_passes_a_limit_or_a_range(run):
    ledger, ranges, terms, phases, last, dynamic = Ledger(), {}, {}, {}, {}, None
    auction_prices = {}
    for event in run.events:
        ledger.take(event)
        symbol, kind = event.symbol, type(event)
        if kind is e.Ranges:
            ranges[symbol] = event
        elif kind is e.Listed:
            terms[symbol] = event.terms
        elif kind is e.Phase:
            phases[symbol] = event.phase
        elif kind in (e.Opened, e.Delisted):
            last[symbol] = phases[symbol] = None
        elif kind in (e.Accepted, e.Modified, e.Activated):
            dynamic = last.get(symbol) or ranges[symbol].reference_price
        elif kind is e.Trade:
            price, low, high = event.price, ranges[symbol].static_low, ranges[symbol].static_high
            assert phases.get(symbol) not in ("halted", "suspended")
            for entry in ledger.parties(event):
                assert not entry.price or (price <= entry.price if entry.order.side == "buy" else price >= entry.price)
            assert not any(entry.waits for entry in ledger.parties(event))
            if phases.get(symbol) == "trading_at_last" and event.kind not in REPORT_KINDS:
                assert (event.kind, price) == ("continuous", auction_prices[symbol])
                continue
            if event.kind == "auction":
                assert low <= price <= high
                auction_prices[symbol] = price
            elif event.kind in ("continuous", "midpoint"):
                assert low < price < high
                assert phases[symbol] == "continuous"
            if event.kind == "continuous":
                assert abs(price - dynamic) * HUNDRED_PERCENT < dynamic * terms[symbol].dynamic_range
            if event.kind in BOOK_TRADES:
                last[symbol] = price
        elif kind is e.Totals:
            last[symbol] = event.last


def test_a_refused_command_changes_nothing(run):
    """With each one swapped for a `clock`, all else is the same. Only `cancel_both` acts and is refused too.

    Risk's allowance, which rides on an order, is taken whatever becomes of that order.
    """
    lines = []
    for line, output in zip(run.lines, run.outputs, strict=True):
        refusal = next((event for event in output.events if type(event) is e.Rejected), None)
        cancels = any(type(event) is e.Cancelled and event.reason == "self_trade" for event in output.events)
        tells_allowance = getattr(output.records[-1].command, "allowance", None) is not None
        idle = refusal and not (refusal.reason == "self_trade" and cancels) and not tells_allowance
        # The sequencer logs a secret before any `reopen`, so that one is swapped for another that fits nothing.
        nothing = {"do": "reopen", "symbol": "none", "minutes": 1} if line["do"] == "reopen" else {"do": "clock"}
        lines.append({"at": line["at"], **nothing} if idle else line)
    pipeline = run.new_pipeline()
    output = pipeline.submit(run.commands(lines))

    def effects(events):
        return [event for event in events if type(event) not in (e.Rejected, e.Passed, e.Received)]

    assert lines != run.lines
    assert effects(output.events) == effects(run.events)
    assert output.updates == run.updates
    for stage in ("matching", "off_book", "market_data", "supervision"):
        assert getattr(pipeline.replay, stage).snapshot() == getattr(run.pipeline.replay, stage).snapshot()


def test_the_indicative_price_is_the_uncross(run):
    shown, promised, traded = {}, Counter(), Counter()
    for event in run.events:
        if type(event) is e.Phase:
            shown[event.symbol] = None, 0
        elif type(event) is e.Indicative:
            shown[event.symbol] = event.price, event.quantity
        elif type(event) is e.Book and event.phase in AUCTIONS:
            assert shown[event.symbol] == (event.indicative or (None, 0))
        elif type(event) is e.AuctionEnded:
            assert shown[event.symbol] == (event.price, event.quantity)
            if event.outcome == "allocated":
                promised[event.symbol, event.at, event.price] += event.quantity
        elif type(event) is e.Trade and event.kind == "auction":
            traded[event.symbol, event.at, event.price] += event.quantity
    assert traded == promised


def test_the_feed_names_no_member_and_no_order(run):
    assert not re.search("|".join([*MEMBERS, "id-", "waived-"]), encode(run.updates).decode())


def test_the_feed_shows_no_unseen_order_and_no_reserve(run):
    def moment(event):
        return event.seq, event.at

    ledger, in_auction = Ledger(), {}
    published = {key: list(group) for key, group in groupby((update.event for update in run.updates), moment)}
    for key, group in groupby(run.events, moment):
        events, updates = list(group), published.get(key, [])
        for event in events:
            ledger.take(event)
        for update in updates:
            if type(update) is e.Phase:
                in_auction[update.symbol] = update.phase in AUCTIONS
            elif type(update) is Depth and not in_auction.get(update.symbol):
                for side, price, quantity in update.changes:
                    assert quantity <= ledger.most_shown(update.symbol, side, price)
        # To enter, change or cancel an unseen order causes no update at all, if nothing trades.
        entry = ledger.get(getattr(events[0], "number", events[0].seq))
        if entry and is_unseen(entry.order) and all(type(event) is e.Indicative for event in events[1:]):
            assert {type(update) for update in updates} <= {e.Indicative}


def test_no_public_message_gives_a_stop_away(run):
    """With each stop that was never set off swapped for a `clock`, the public sees the same."""
    stops = {event.seq for event in run.events if type(event) is e.Accepted and event.order.stop_price}
    stops -= {event.number for event in run.events if type(event) is e.Activated}
    gone = {
        (each.symbol, each.order.member, each.order.id)
        for each in run.events
        if type(each) is e.Accepted and each.seq in stops
    }
    used = Counter(
        (line.get("symbol"), line.get("member"), line.get("id")) for line in run.lines if line["do"] == "order"
    )
    lines = [
        {"at": line["at"], "do": "clock"} if line["do"] == "order" and key in gone and used[key] == 1 else line
        for line in run.lines
        for key in [(line.get("symbol"), line.get("member"), line.get("id"))]
    ]
    assert (lines != run.lines) == any(line["do"] == "rulebook" for line in lines)
    assert run.new_pipeline().submit(run.commands(lines)).updates == run.updates


def test_the_feed_rebuilds_the_book(run):
    depth, numbers = defaultdict(dict), Counter()
    for output in run.outputs:
        for update in output.updates:
            symbol = update.event.symbol
            numbers[symbol] += 1
            assert update.number == numbers[symbol]
            for side, price, quantity in update.event.changes if type(update.event) is Depth else ():
                depth[symbol, side][price] = quantity
        for book in (event for event in output.events if type(event) is e.Book):
            for side in ("bids", "asks", "retail_bids", "retail_asks"):
                assert dict(getattr(book, side)) == {p: size for p, size in depth[book.symbol, side].items() if size}


def test_the_feed_prints_every_trade_as_it_stands(run):
    """In order, but for a fund's special trades, which wait for the next session (5/2016 §7.4)."""
    trades = {t.trade_id: (t.price, t.quantity) for t in run.events if type(t) in (e.Trade, e.Corrected)}
    prints = [update.event for update in run.updates if type(update.event) is Print]
    held = [each.trade for each in run.pipeline.replay.market_data.held]
    shown = {p.trade_id: (p.price, 0 if "CANC" in p.flags else p.quantity) for p in (*prints, *held)}
    assert {id: terms for id, terms in shown.items() if terms[1]} == {id: t for id, t in trades.items() if t[1]}
    at_once = [p.trade_id for p in prints if p.kind not in ("special", "authorised") and p.traded_at is None]
    assert at_once == [t.trade_id for t in run.events if type(t) is e.Trade and t.kind not in ("special", "authorised")]


def test_time_never_goes_back(run):
    moments = [event.at for event in run.events]
    assert moments == sorted(moments)


def test_a_snapshot_restores_exactly(run):
    """Every batch goes to a new pipeline, which knows only the snapshot of the one before."""
    pipeline, gateway, outputs, reports = run.new_pipeline(), Gateway(), [], []
    for batch in run.batches([1, 7, 60, 200]):
        outputs.append(pipeline.submit(batch))
        reports += gateway.apply(outputs[-1].stream)
        snapshot, gateway = gateway.snapshot(), Gateway()
        gateway.restore(snapshot)
        snapshot, pipeline = pipeline.snapshot(), run.new_pipeline()
        pipeline.restore(snapshot)
        assert pipeline.snapshot() == snapshot
    assert_same_bytes(outputs, run.outputs)
    assert encode(reports) == encode(Gateway().apply([event for output in run.outputs for event in output.stream]))
    assert pipeline.snapshot() == run.pipeline.snapshot()


@pytest.mark.parametrize("sizes", [[2, 3, 50], [10**6]], ids=["mixed", "whole"])
def test_any_batch_size_gives_the_same_bytes(run, sizes):
    pipeline = run.new_pipeline()
    assert_same_bytes([pipeline.submit(batch) for batch in run.batches(sizes)], run.outputs)
    assert pipeline.snapshot() == run.pipeline.snapshot()
