"""What the reports must hold on seeded flows that mix every feature."""

import json
from collections import Counter
from itertools import pairwise
from random import Random

import pytest

from corro.audit.source import export
from corro.audit.verifying import read_bulletin, verify
from corro.publication.sessions import Sessions
from corro.publication.sheets import decimal
from corro_messages import events as e
from corro_messages.feed import Print
from tests.core.model.extras import extended
from tests.core.model.flows import CI_SEEDS, SEEDS
from tests.reports.venue import Stored, files_in, read_csv

QUICK = (2, 3, 5)  # a change of rulebook, Easter, and a change of the clocks


@pytest.fixture(scope="module", params=QUICK if len(SEEDS) == len(CI_SEEDS) else SEEDS)
def run(request, tmp_path_factory):
    """Played in a few runs, and published after each."""
    folder, random = tmp_path_factory.mktemp("flow"), Random(request.param)
    venue = Stored(folder / "data", request.param, None if request.param % 3 else 17)
    venue.out, lines = folder / "out", [json.dumps(line) + "\n" for line in extended(request.param)]
    for start, end in pairwise([0, *sorted(random.sample(range(1, len(lines)), 4)), len(lines)]):
        venue.play(*lines[start:end], refusals=None).publish(venue.out)
    venue.bulletins = [json.loads(path.read_bytes()) for path in sorted(venue.out.glob("bulletins/*.json"))]
    sessions = Sessions()
    for output in venue.outputs:
        sessions.take(output)
    venue.left = sessions.state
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
    timed = [end for end in run.events(e.AuctionEnded) if end.phase != "held_auction"]
    assert (found.ends.fixed if run.settings.random_end else found.ends.checked) >= len(timed) > 0


def test_every_trade_is_cleared_once(run):
    rows = [row for path in sorted(run.out.glob("clearing/*")) for row in read_csv(path.read_bytes())]
    cleared = [(row["trade_id"], row["price"], int(row["quantity"]), row["buyer"], row["seller"]) for row in rows]
    made = [(t.trade_id, str(decimal(t.price)), t.quantity, t.buyer, t.seller) for t in run.events(e.Trade)]
    assert cleared == [trade for trade in made if trade[0] not in run.left.trades] != []


def test_the_bulletins_add_up_to_the_feed(run):
    published, printed = Counter(), Counter()
    for bulletin in run.bulletins:
        for row in bulletin["volumes"] + bulletin["late_trades"]:
            published[row["symbol"], row["kind"]] += row.get("volume") or row["quantity"]
    for event in (update.event for output in run.outputs for update in output.updates):
        if type(event) is Print and event.seq <= run.bulletins[-1]["head"]["seq"]:
            printed[event.symbol, event.kind] += event.quantity
    assert published == printed != Counter()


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
    standing = {(d.date, d.symbol, listing): d for listing, d in by_listing(run)}.values()  # a later close replaces one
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
        latest = {int(row["order_id"]): row for row in so_far if row["event"] != "REMO"}
        held, shown = Counter(), Counter()
        for order in book.bids + book.asks + book.midpoint + book.nav:
            held[order.number] += order.open
            shown[order.number] += order.shown
        assert held == Counter({number: int(row["remaining_quantity"]) for number, row in latest.items()})
        if book.phase == "continuous":
            assert shown == Counter({number: int(row["displayed_quantity"]) for number, row in latest.items()})
            for side in (book.bids, book.asks):
                visible = [(order.price, latest[order.number]["priority_time"]) for order in side if order.shown]
                assert all(one[1] <= other[1] for one, other in pairwise(visible) if one[0] == other[0])
