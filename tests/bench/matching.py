"""The matching stage beside bare order books. Each is timed on input already in its own form."""

import gc
import json
import time

from lightmatchingengine.lightmatchingengine import LightMatchingEngine, Side

from corro.settings import Settings
from corro_gateway.script import Script
from corro_matching.stage import Matching
from corro_messages.events import Trade
from corro_sequencer.stage import Sequencer

BATCH = 1000


def sequenced(lines):
    almanac = Settings(random_end=0).almanac()
    commands = almanac.complete(Script("bench", almanac.zone, 0).read(lines))
    return [record.command for record in Sequencer().apply(commands)]


def run_corro(commands):
    """CPU seconds, and the trades as (resting order, cents, quantity)."""
    matching, seconds, trades = Matching(), 0, []
    for first in range(0, len(commands), BATCH):
        batch = commands[first : first + BATCH]
        start = time.process_time()
        events = matching.apply(batch)
        seconds += time.process_time() - start
        for trade in (event for event in events if type(event) is Trade):
            resting = trade.sell_id if trade.aggressor == "buy" else trade.buy_id
            trades.append((int(resting), trade.price // 10_000, trade.quantity))
    return seconds, trades


def plain(lines):
    """(do, id, buy, cents, quantity, ioc)"""
    return [
        (
            c["do"],
            int(c["id"]),
            c.get("side") == "buy",
            round(float(c.get("price", 0)) * 100),
            c.get("quantity"),
            "execution" in c,
        )
        for c in map(json.loads, lines[1:])
    ]


def run_light(commands):
    engine, orders, names, fills = LightMatchingEngine(), {}, {}, []
    start = time.process_time()
    for do, id, buy, price, quantity, ioc in commands:
        if do != "order":
            old = orders.pop(id)
            buy, quantity = old.side == Side.BUY, old.leaves_qty
            engine.cancel_order(old.order_id, "BENCH")
            if do == "cancel":
                continue
        order, trades = engine.add_order("BENCH", price, quantity, Side.BUY if buy else Side.SELL)
        orders[id], names[order.order_id] = order, id
        if trades:
            fills.append((order.order_id, trades))
        if ioc and order.leaves_qty:
            engine.cancel_order(order.order_id, "BENCH")
    seconds = time.process_time() - start
    return seconds, [
        (names[t.order_id], t.trade_price, t.trade_qty) for by, ts in fills for t in ts if t.order_id != by
    ]


def measure(lines, rounds):
    """Commands a CPU second in each round, by engine."""
    engines = {"corro": (run_corro, sequenced(lines)), "lightmatchingengine": (run_light, plain(lines))}
    gc.freeze()
    rates, answers = {name: [] for name in engines}, []
    for _ in range(rounds):
        for name, (run, commands) in engines.items():
            gc.collect()
            seconds, trades = run(commands)
            rates[name].append(len(lines) / seconds)
            answers = answers or trades
            assert trades
            assert trades == answers, f"{name} made other trades"
    return rates, len(answers)
