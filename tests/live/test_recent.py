"""What a gateway keeps of the past."""

from corro_gateway.recent import MOST_OUTCOMES, MOST_REPORTS, Recent
from tests.live.outcomes import outcome


def test_a_gateway_keeps_its_newest_batch_whole_and_little_before_it():
    recent, last = Recent(), 0
    for size in (1, MOST_REPORTS - 1, 1, 2 * MOST_OUTCOMES, 1, MOST_REPORTS + 1, 7):
        batch, last = [outcome(last + 1 + place) for place in range(size)], last + size
        recent.add_reports([each.reports[0] for each in batch])
        recent.add_outcomes(batch)
        recent.forget_oldest()
        numbers = range(1, last + 1)
        assert [report.number for report in recent.reports["A"]] == list(numbers[-max(size, MOST_REPORTS) :])
        assert list(recent.outcomes) == [outcome(seq).request for seq in numbers[-MOST_OUTCOMES:]]
