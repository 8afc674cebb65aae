"""QuickFIX/J, with its own dictionaries and its default validation."""

from tests.fix.engines import quickfix_j
from tests.fix.stock_day import play


def test_it_rejects_nothing_that_the_venue_sends(venue, version, tmp_path):
    play(venue, quickfix_j, tmp_path, version, seed=2)
