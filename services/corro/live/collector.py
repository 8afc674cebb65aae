"""The garbage collector's settings. After either call, what exists by then is never looked at again."""

import gc


def keep_pauses_short() -> None:
    """For a gateway: young objects are looked at a few thousand at a time, and the rest seldom."""
    gc.freeze()
    gc.set_threshold(3000, 0, 1000)


def collect_seldom() -> None:
    """For history, whose pauses hold up no order."""
    gc.freeze()
    gc.set_threshold(50_000, 20, 100)
