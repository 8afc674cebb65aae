"""What the reports must hold on seeded flows that mix every feature."""

import json
from collections import Counter
from itertools import pairwise, product
from random import Random

import pytest

from corro_audit.verifying import read_bulletin, verify
from corro_messages import events as e
from corro_messages.clock import Zone
from corro_messages.feed import Print
from corro_messages.versions import Change
from corro_replay.stored_log import export
from corro_reports.sheets import decimal
from tests.changes import without
from tests.core.model.extras import extended
from tests.core.model.flows import CI_SEEDS, OPTION_SEEDS, SEEDS
from tests.core.model.supervised import supervised
from tests.core.runs import BOOK_TRADES
from tests.reports.venue import Stored, files_in, read_csv

QUICK = (2, 3, 5)  # a change of rulebook, Easter, and a change of the clocks


FLOWS = list(product((extended, supervised), QUICK if len(SEEDS) == len(CI_SEEDS) else SEEDS))
FLOWS += [(extended, seed) for seed in (OPTION_SEEDS[:4] if len(SEEDS) == len(CI_SEEDS) else OPTION_SEEDS)]


@pytest.fixture(scope="module", params=FLOWS, ids=lambda each: f"{each[0].__name__}-{each[1]}")
def run(request, tmp_path_factory):
    return published(*request.param, tmp_path_factory.mktemp("flow"))


def published(write, seed, folder):
    """Played in a few runs, and published after each."""
    venue, random = Stored(folder / "data", seed, None if seed % 3 else 17), Random(seed)
    venue.out, lines = folder / "out", [json.dumps(line) + "\n" for line in write(seed)]
    for start, end in pairwise([0, *sorted(random.sample(range(1, len(lines)), 4)), len(lines)]):
        venue.play(*lines[start:end], refusals=None).publish(venue.out)
    venue.bulletins = [json.loads(path.read_bytes()) for path in sorted(venue.out.glob("bulletins/*.json"))]
    return venue


def test_every_report_is_the_same_when_rebuilt_from_the_log_alone(run, tmp_path):
    with run.open() as log:
        copy = Stored(tmp_path / "copy", None, None).play(b"".join(export(log)).decode(), refusals=None)
    copy.damage("DELETE FROM events")
    copy.damage("DELETE FROM snapshots")
    assert len(copy.publish(tmp_path / "out").dates) >= 3
    assert files_in(tmp_path / "out") == files_in(run.out)
    assert copy.orders() == run.orders()


def test_the_log_verifies_against_its_bulletins(run):
    with run.open() as log:
        found = verify(log, [read_bulletin(path) for path in run.out.glob("bulletins/*.json")])
    assert len(found.heads) == len(run.bulletins)
    timed = [end for end in run.events(e.AuctionEnded) if end.phase not in ("held_auction", "batch_auction")]
    assert (found.ends.fixed if run.settings.random_end else found.ends.checked) >= len(timed) > 0


def terms_of(trade):
    return trade.price if trade.quantity else None, trade.quantity


def standing(changes, upto):
    """Each trade's price and quantity, as they stood at this record."""
    return {each.trade_id: terms_of(each) for each in changes if each.seq <= upto}


def test_events_feed_bulletin_clearing_file_and_order_records_agree(run):
    made, changes = {trade.trade_id: trade for trade in run.events(e.Trade)}, run.events(e.Trade, e.Corrected)
    times = {id: Zone("Europe/Madrid").write(trade.at) for id, trade in made.items()}
    prints = [update.event for output in run.outputs for update in output.updates if type(update.event) is Print]
    since, counted = 0, set()
    for bulletin in run.bulletins:
        date, head = bulletin["date"], bulletin["head"]["seq"]
        terms, news = standing(changes, head), [each for each in prints if since < each.seq <= head]
        rows = read_csv((run.out / "clearing" / f"{date}.csv").read_bytes())
        assert [row["trade_id"] for row in rows] == [*{t.trade_id: 0 for t in changes if since < t.seq <= head}]
        for row in rows:
            trade, (price, quantity) = made[row["trade_id"]], terms[row["trade_id"]]
            assert (row["trade_date"], row["buyer"], row["seller"]) == (
                times[trade.trade_id][:10],
                trade.buyer,
                trade.seller,
            )
            assert (int(row["quantity"]), row["value"]) == (quantity, str(decimal((price or 0) * quantity)))

        for id, last in {each.trade_id: each for each in news}.items():
            assert terms[id] == ((None, 0) if "CANC" in last.flags else terms_of(last))
        todays, totals = {each.trade_id for each in news if times[each.trade_id][:10] == date}, Counter()
        for id in todays:
            totals[made[id].symbol, made[id].kind] += terms[id][1]
        told = Counter()
        for row in bulletin["volumes"]:
            told[row["symbol"], row["kind"]] += row["volume"]
        assert told == totals
        late = {row["trade_id"]: row["traded_at"] for row in bulletin["late_trades"]}
        assert late == {id: times[id] for id in late}
        assert {each.trade_id for each in news} <= todays | late.keys()
        since, counted = head, counted | todays | late.keys()
    assert counted >= {id for id, trade in made.items() if trade.seq <= since and trade.kind in BOOK_TRADES} != set()

    fills = [
        (r["trade_id"], r["member"], r["traded_price"], int(r["traded_quantity"]))
        for r in run.orders()
        if r["trade_id"]
    ]
    of_orders = [trade for trade in changes if "R" not in trade.trade_id]
    sides = [
        (t.trade_id, member, str(decimal(t.price)), t.quantity) for t in of_orders for member in (t.buyer, t.seller)
    ]
    assert fills == [side for side in sides if side[1] != e.FUND]


def test_the_outputs_disagree_once_a_fault_is_planted(tmp_path_factory):
    with without(Change.TRADE_DATES), pytest.raises(AssertionError):  # noqa: PT012
        for seed in CI_SEEDS:
            run = published(supervised, seed, tmp_path_factory.mktemp("planted"))
            test_events_feed_bulletin_clearing_file_and_order_records_agree(run)


def by_listing(run):
    """Each `Day`, with how many times its symbol had been delisted."""
    for day in run.events(e.Day):
        yield sum(gone.symbol == day.symbol and gone.seq < day.seq for gone in run.events(e.Delisted)), day


def test_the_bulletins_prices_are_the_feeds_figures_for_the_day(run):
    def text(day, name):
        return None if getattr(day, name) is None else str(decimal(getattr(day, name)))

    prices = ("open", "high", "low", "close", "turnover")
    published = [
        (each["date"], row["symbol"], row["volume"], row["trades"], *(row[name] for name in prices))
        for each in run.bulletins
        for row in each["prices"]
        if row["close"] is not None
    ]
    heads = {each["date"]: each["head"]["seq"] for each in run.bulletins}
    in_time = [(listing, d) for listing, d in by_listing(run) if d.seq <= heads[str(d.date)]]
    standing = {(d.date, d.symbol, listing): d for listing, d in in_time}.values()  # a later close replaces one
    days = [(str(d.date), d.symbol, d.volume, d.trades, *(text(d, name) for name in prices)) for d in standing]
    assert Counter(published) == Counter(days) != Counter()


def test_the_order_records_leave_each_order_as_the_book_holds_it(run):
    records, random = run.orders(), Random(0)
    assert sum(row["event"] == "REMO" for row in records) == sum(
        event.do in ("order", "modify", "cancel") for event in run.events(e.Rejected)
    )
    delisted = {event.symbol for event in run.events(e.Delisted)}
    for moment in random.sample([event for event in run.events(e.Accepted) if event.symbol not in delisted], 4):
        book = run.book(moment.at, moment.symbol)
        so_far = [row for row in records if int(row["log_record"]) <= book.seq and row["symbol"] == moment.symbol]
        latest = {int(row["order_id"]): row for row in so_far if row["event"] not in ("REMO", "TAMD", "TCAN")}
        held, shown = Counter(), Counter()
        for order in book.bids + book.asks + book.midpoint + book.nav + book.waiting:
            held[order.number] += order.open
            shown[order.number] += order.shown
        assert held == Counter({number: int(row["remaining_quantity"]) for number, row in latest.items()})
        if book.phase == "continuous":
            assert shown == Counter({number: int(row["displayed_quantity"]) for number, row in latest.items()})
            for side in (book.bids, book.asks):
                visible = [(order.price, latest[order.number]["priority_time"]) for order in side if order.shown]
                assert all(one[1] <= other[1] for one, other in pairwise(visible) if one[0] == other[0])
