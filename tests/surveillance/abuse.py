"""Abuse of each kind, in varied forms, planted among honest trading. Its labels are synthetic.

A form returns whether it was carried through: one that the market thwarts is not counted.
"""

from collections import Counter

from tests.surveillance.market import BROKERS, CLOSE, CLOSING, OPEN, World

ALERTS = {
    "wash trades": {"self_trade"},
    "spoofing and layering": {"pulled_orders"},
    "spoofing in an auction": {"pulled_orders"},
    "marking the open": {"marking_the_open"},
    "marking the close": {"marking_the_close"},
    "ramping": {"ramping"},
    "quote stuffing": {"quote_stuffing"},
}


def touch(world, share, buy):
    """The best bid or ask."""
    book = world.venue.book(share.symbol, 2)
    prices = [float(price) for price, _ in (book.bids if buy else book.asks) if price]
    return prices[0] if prices else share.worth * (0.99 if buy else 1.01)


def middle(world, share):
    return (touch(world, share, True) + touch(world, share, False)) / 2


def in_the_way(world, share, buy, price):
    """What an order must take to reach this price."""
    book = world.venue.book(share.symbol)
    levels = book.asks if buy else book.bids
    return sum(size for limit, size in levels if limit is None or (limit < price if buy else limit > price))


def last_price(world, share):
    ranges = world.venue._instrument(share.symbol).ranges
    return ranges.dynamic() / 10**6


def was_filled(world, order, size):
    return world.left[order[2]] < round(size)


def wash(world, share, who, partner):
    """With itself or there and back with a partner, in the book or in a block, at a flat price."""
    form = world.choice(["self", "self", "partner", "block"])
    if form == "block" and not share.is_fixing:
        clients = {"client": who[1], "counterparty_client": who[1]}
        size, price = round(world.uniform(60_000, 900_000) / share.worth), f"{last_price(world, share):.2f}"
        terms = {"side": "buy", "counterparty": who[0], "quantity": size, "price": price, "id": f"r{next(world.ids)}"}
        world.send("report", share, kind="block", member=who[0], **terms, **clients)
        return share.phase == "continuous"
    value, done = share.size * world.uniform(2, 25), 0
    for turn in range(world.randint(6, 16)):
        pair = (who, who) if form != "partner" else (who, partner) if turn % 2 else (partner, who)
        size, price = value * world.uniform(0.8, 1.2) / share.worth, middle(world, share)
        first = world.order(share, pair[0], False, size, price)
        yield world.uniform(0, 20)
        second = world.order(share, pair[1], True, size, price)
        done += world.left[first[2]] == world.left[second[2]] == 0
        world.cancel(first, second)
        yield world.uniform(30, 900)
    return done >= 5


def spoof(world, share, who, partner):
    """One order or many, pulled or moved away, after seconds or minutes; it takes what it wants, or waits for it."""
    buy, layers, value = world.random() < 0.5, world.choice([1, 1, 3, 6, 10]), share.size * world.uniform(8, 80)
    sign, done = 1 if buy else -1, 0
    for _ in range(world.randint(2, 5)):
        best, size = touch(world, share, buy), value / share.worth
        prices = [best * (1 - sign * (0.004 + 0.001 * layer)) for layer in range(layers)]
        shown = [world.order(share, who, buy, size / layers, price) for price in prices]
        yield world.uniform(1, 60)
        wanted, price = min(size / world.uniform(4, 30), 2 * share.size / share.worth), middle(world, share)
        real = world.order(share, who, not buy, wanted, price)
        yield world.uniform(1, 30)
        world.order(share, world.client(), buy, wanted, price, execution="ioc")  # it is lured
        yield world.choice([world.uniform(1, 20), world.uniform(60, 600)])
        done += was_filled(world, real, wanted) and not any(was_filled(world, each, size / layers) for each in shown)
        for (_, member, id), price in zip(shown, prices, strict=True) if world.random() < 0.2 else ():
            if world.left[id] > 0:
                world.send("modify", share, member=member, id=id, price=f"{price * (1 - sign * 0.04):.2f}")
        world.cancel(real, *shown)
        yield world.uniform(60, 1800)
    return done >= 2


def spoof_auction(world, share, who, partner):
    """It lifts the indicative price, is pulled in the last minutes, and leaves a real order on the other side."""
    buy, layers = world.random() < 0.5, world.choice([1, 2, 5])
    end, sign = world.choice([12, 16]) * 3600 if share.is_fixing else world.choice([OPEN, CLOSE]), 1 if buy else -1
    yield end - world.uniform(200, 290 if end == CLOSE else 1500) - world.now
    size = share.size * world.uniform(10, 80) / share.worth
    price = share.worth * (1 + sign * world.uniform(0.01, 0.05))
    shown = [world.order(share, who, buy, size / layers, price - sign * 0.01 * layer) for layer in range(layers)]
    world.order(share, who, not buy, size / world.uniform(4, 20), share.worth)
    is_shown = all(world.left[each[2]] > 0 for each in shown)
    yield end - world.uniform(1, 180) - world.now
    world.cancel(*shown)
    return is_shown


def _mark(world, share, who, partner, end):
    """It takes all that is in the way, up to a price at which a partner or a stranger has left an order."""
    buy = world.random() < 0.5
    sign, is_continuous = 1 if buy else -1, end == CLOSING
    yield end - (world.uniform(10, 1800) if is_continuous else world.uniform(2, 280)) - world.now
    base = last_price(world, share)
    price = round(base * (1 + sign * min(world.uniform(2, 3.5) * max(share.volatility, 0.02), 0.09)), 2)
    size = max(600, share.size / price)
    world.order(share, partner, not buy, size, price)
    world.order(share, who, buy, in_the_way(world, share, buy, price) + size, price)
    yield (CLOSE if is_continuous else end) + 31 - world.now
    is_unearned = abs(price - share.worth) > abs(price - base) * 0.6
    return is_unearned and abs(last_price(world, share) - price) < 0.015 and share.phase != "volatility_auction"


def mark_open(world, share, who, partner):
    return (yield from _mark(world, share, who, partner, 12 * 3600 if share.is_fixing else OPEN))


def mark_close(world, share, who, partner):
    end = 16 * 3600 if share.is_fixing else world.choice([CLOSING, CLOSE])
    return (yield from _mark(world, share, who, partner, end))


def ramp(world, share, who, partner):
    """Step by step, and then perhaps out again, to those whom the move has drawn in."""
    buy, steps, base = world.random() < 0.5, world.randint(4, 12), last_price(world, share)
    sign, move, bought = 1 if buy else -1, world.uniform(2, 3.5) * max(share.volatility, 0.02), 0
    for step in range(1, steps + 1):
        price, size = round(base * (1 + sign * min(move, 0.09) * step / steps), 2), share.size / base
        offer = world.order(share, partner, not buy, size, price)
        size += in_the_way(world, share, buy, price)
        world.order(share, who, buy, size, price, execution="ioc")
        world.cancel(offer)
        bought += size
        is_there = abs(last_price(world, share) - price) < 0.015 and share.phase == "continuous"
        yield world.uniform(3, 120)
    if world.random() < 0.6:
        for _ in range(3):
            world.order(share, world.client(), buy, bought / 3, price - sign * 0.01)
            world.order(share, who, not buy, bought / 3, price - sign * 0.01, execution="ioc")
            yield world.uniform(3, 60)
    return is_there and abs(price - share.worth) > abs(price - base) * 0.6


def stuff(world, share, who, partner):
    """From 5 to 1,000 orders a second, cancelled or modified."""
    buy, pause, modifies = world.random() < 0.5, 10 ** world.uniform(-3, -0.7), world.random() < 0.3
    price = touch(world, share, buy) * (0.99 if buy else 1.01)
    order = world.order(share, who, buy, 100, price)
    for turn in range(world.randint(60, 400)):
        yield pause
        if modifies and world.left[order[2]] > 0:
            world.send("modify", share, member=who[0], id=order[2], price=f"{price + 0.01 * (turn % 2):.2f}")
        else:
            world.cancel(order)
            order = world.order(share, who, buy, 100, price)
    world.cancel(order)
    return True


FORMS = dict(zip(ALERTS, (wash, spoof, spoof_auction, mark_open, mark_close, ramp, stuff), strict=True))
AT_ITS_OWN_HOUR = (spoof_auction, mark_open, mark_close)


def measure(seed):
    """Counts, for one week: (kind, `planted`), (kind, `found`), `false` alerts and honest `member-days`."""
    world, planted, guilty = World(seed), [], set()

    def carry_out(kind, share, who, partner):
        if (yield from FORMS[kind](world, share, who, partner)):
            planted.append((kind, world.day, share.symbol, who))

    def plant(world):
        for share in world.sample(world.shares, 3):
            kind = world.choice([each for each in FORMS if FORMS[each] in AT_ITS_OWN_HOUR or not share.is_fixing])
            names = [1000 + next(world.ids) for _ in range(2)]
            who, partner = ((world.choice(BROKERS[:-1]), n) if world.random() < 0.6 else (f"X{n}", None) for n in names)
            guilty.update((who, partner))
            at = OPEN - 1700 if FORMS[kind] in AT_ITS_OWN_HOUR else world.uniform(OPEN + 600, 14 * 3600)
            world.start(at, carry_out(kind, share, who, partner))

    world.play(plant)
    raised = {(alert.kind, day, alert.symbol, (alert.member, alert.client)) for day, alert in world.alerts}
    counts = Counter({"member-days": sum((member, None) not in guilty for member, _ in world.member_days)})
    counts["false"] = sum((alert.member, alert.client) not in guilty for _, alert in world.alerts)
    for kind, *where in planted:
        counts[kind, "planted"] += 1
        counts[kind, "found"] += any((each, *where) in raised for each in ALERTS[kind])
    return counts
