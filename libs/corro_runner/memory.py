"""Suits the allocator and the garbage collector to a process's work. What exists by then is never looked at again."""

import gc

LARGEST_BUFFER = 8 * 1024 * 1024


def keep_pauses_short() -> None:
    """For a gateway: young objects are looked at once they outnumber those of a burst, and the rest seldom."""
    _settle(20_000, 0, 1000)


def collect_seldom() -> None:
    """For stages and history, which make few cycles and very many short-lived objects."""
    _settle(200_000, 50, 100)


def _settle(*thresholds: int) -> None:
    # glibc gives each large buffer back to the system, and the next one faults its pages in again. Once it has freed
    # a block of this size, it keeps up to twice as much instead (mallopt(3), M_MMAP_THRESHOLD).
    bytes(LARGEST_BUFFER)
    gc.freeze()
    gc.set_threshold(*thresholds)
