"""Turns one of the log's changes of behaviour off, which brings back the fault that it mended."""

from contextlib import contextmanager
from functools import wraps

import pytest

from corro_messages.versions import VERSION


@contextmanager
def without(change):
    since, change.since = change.since, VERSION + 1
    try:
        yield
    finally:
        change.since = since


def mends(change):
    """The test must pass, and must fail without the change."""

    def decorate(test):
        @wraps(test)
        def both_ways(*arguments, **fixtures):
            test(*arguments, **fixtures)
            with without(change), pytest.raises(AssertionError):
                test(*arguments, **fixtures)

        return both_ways

    return decorate
