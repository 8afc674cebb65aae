"""A gateway's garbage collector."""

import gc


def keep_pauses_short() -> None:
    """What exists now is never looked at again. Young objects are, a few thousand at a time, and the rest seldom."""
    gc.freeze()
    gc.set_threshold(3000, 0, 1000)
