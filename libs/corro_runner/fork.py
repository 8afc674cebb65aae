"""Takes a snapshot in a copy of the process, as Redis does. A busy day's takes seconds, and no order waits for it."""

import gc
import os
import pickle
import signal
import threading
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from typing import NoReturn, TypeVar

from corro_messages.errors import CorroError

T = TypeVar("T")

HUNG_SECONDS = 900
"""The copy has only one thread, so a lock that another held at the fork is never released."""

REST = 10
"""Snapshots are at least this many times as far apart as one takes."""


class ForkFailed(CorroError):
    pass


def at_once(work: Callable[[], T]) -> Future[T]:
    future: Future[T] = Future()
    future.set_result(work())
    return future


def in_a_fork(work: Callable[[], T]) -> Future[T]:
    """`work` sees memory as it is now, and may use no file, socket or thread. The future may raise ForkFailed."""
    ends: tuple[int, ...] = ()
    try:
        ends = reading, writing = os.pipe()
        pid = os.fork()
    except OSError:  # the system has no room for a copy, and a pause is better than no snapshot
        for end in ends:
            os.close(end)
        return at_once(work)
    if not pid:
        _work_and_exit(work, writing)
    os.close(writing)
    future: Future[T] = Future()
    threading.Thread(target=_collect, args=(pid, reading, future), name="fork", daemon=True).start()
    return future


def _work_and_exit(work: Callable[[], object], writing: int) -> NoReturn:
    try:
        gc.disable()
        # If the parent dies, its ports and its folder's lock must be free for the next start.
        os.closerange(0, writing)
        os.closerange(writing + 1, os.sysconf("SC_OPEN_MAX"))
        for sign in (signal.SIGINT, signal.SIGTERM):  # the parent's handlers must not run here
            signal.signal(sign, signal.SIG_IGN)
        signal.signal(signal.SIGALRM, signal.SIG_DFL)
        signal.alarm(HUNG_SECONDS)
        try:
            outcome = work()
        except Exception as error:
            outcome = ForkFailed(repr(error))
        with open(writing, "wb") as pipe:
            pickle.dump(outcome, pipe, pickle.HIGHEST_PROTOCOL)
    finally:
        os._exit(0)


def _collect(pid: int, reading: int, future: Future[T]) -> None:
    try:
        with open(reading, "rb") as pipe:
            outcome = pickle.load(pipe)
    except Exception:
        outcome = ForkFailed("the process that took it ended early; it may have run out of memory")
    with suppress(ChildProcessError):  # where SIGCHLD is ignored, the system does this
        os.waitpid(pid, 0)
    if isinstance(outcome, ForkFailed):
        future.set_exception(outcome)
    else:
        future.set_result(outcome)
