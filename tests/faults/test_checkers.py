"""Each of the chaos run's checkers passes a sound history, and fails on a planted fault."""

from corro_messages.commands import Order, Refusal
from corro_messages.events import AuctionEnded, rejected
from tests.faults import checkers
from tests.faults.checkers import Attempt


def order(seq, id, at=0, verdict=None):
    return Order("ACME", "A", id, "buy", 1, seq=seq, at=at, verdict=verdict)


LATE = Refusal("deadline", None, "")
LOG = [order(1, "a", verdict=LATE), order(2, "a"), order(3, "b"), order(4, "c")]
FATES = [
    ("a", "accepted", 1, 2),
    ("b", "rejected", 2),
    ("c", "unknown", 8),
    ("d", "unknown", 9),
    ("e", "turned away", 9),
]
HISTORY = [Attempt("A", *fate) for fate in FATES]


def test_lost():
    assert checkers.lost(HISTORY, LOG) == []
    assert checkers.lost(HISTORY, LOG[:1]) == ["a", "b"]
    assert checkers.lost(HISTORY, [order(3, "b"), order(4, "a")]) == ["a"]


def test_doubled():
    assert checkers.doubled(LOG) == []
    assert checkers.doubled([*LOG, order(5, "c")]) == ["c"]


def test_turned_away():
    assert checkers.entered_though_turned_away(HISTORY, LOG) == []
    assert checkers.entered_though_turned_away(HISTORY, [*LOG, order(5, "e")]) == ["e"]


def test_answers():
    def told(fate, reason=None):
        return [Attempt("A", "b", "unknown", 1), Attempt("A", "b", fate, 2, None, reason)]

    refusal = [rejected(LOG[2], Refusal("tick", None, ""))]
    assert checkers.false_answers(told("rejected", "tick"), LOG, refusal) == []
    assert checkers.false_answers(told("accepted"), LOG, []) == []
    assert checkers.false_answers(told("rejected", "wrong_phase"), LOG, []) == ["b"]
    assert checkers.false_answers(told("rejected", "wrong_phase"), LOG, refusal) == ["b"]
    assert checkers.false_answers(told("accepted"), LOG, refusal) == ["b"]
    assert checkers.false_answers(told("rejected", "tick"), LOG[:2], refusal) == ["b"]


def test_auctions():
    ended, auctions = AuctionEnded(1, 50, "ACME", "resumption_auction", "allocated", 10, 1, 1, 10, []), [("ACME", 50)]
    assert [checkers.not_uncrossed_once(auctions, [ended] * times) for times in range(3)] == [auctions, [], auctions]


def test_time():
    assert checkers.back_in_time(LOG) == []
    assert checkers.back_in_time([order(1, "a", at=5), order(2, "b", at=4)]) == [2]


def test_stall():
    assert checkers.longest_stall(HISTORY, 1, 2) == 1
    assert checkers.longest_stall(HISTORY, 1.5, 14) == 12
    assert checkers.longest_stall([*HISTORY, Attempt("A", "f", "accepted", 30)], 3, 4) == 28
