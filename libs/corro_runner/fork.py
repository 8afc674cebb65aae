"""Takes a snapshot in a copy of the process, as Redis does. A busy day's takes seconds, and no order waits for it."""

import gc
import logging
import os
import pickle
import signal
import socket
import threading
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import ExitStack, suppress
from typing import NoReturn, TypeVar

from corro_messages.errors import CorroError

T = TypeVar("T")

HUNG_SECONDS = 900
"""The copy has only one thread, so a lock that another held at the fork is never released."""

RETRY_SECONDS = 30
SNAPSHOT_RECORDS = 250_000

REST = 10
"""Snapshots are at least this many times as far apart as one takes."""


class ForkFailed(CorroError):
    pass


def at_once(work: Callable[[], T]) -> Future[T]:
    future: Future[T] = Future()
    future.set_result(work())
    return future


def in_a_fork(work: Callable[[], T]) -> Future[T]:
    """`work` sees memory as it is now, and may use no file, socket or thread.

    The future may raise ForkFailed. To cancel it ends the fork.
    """
    try:
        return _start(work)
    except (OSError, RuntimeError) as error:
        logging.getLogger("corro").warning("the system allows no fork, so work waits for this snapshot: %s", error)
        return at_once(work)


def _start(work: Callable[[], T]) -> Future[T]:
    future: Future[T] = Future()
    with ExitStack() as undo:
        ours, theirs = socket.socketpair()
        undo.enter_context(ours)
        with theirs:
            if not (pid := os.fork()):
                _work_and_exit(work, theirs.fileno())
        undo.callback(_end, pid)
        threading.Thread(target=_collect, args=(pid, ours, future), name="fork", daemon=True).start()
        undo.pop_all()
    future.add_done_callback(lambda _: _kill(pid) if future.cancelled() else None)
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
        signal.alarm(2 * HUNG_SECONDS)  # for when the parent is no longer there to end it
        try:
            outcome = work()
        except Exception as error:
            outcome = ForkFailed(repr(error))
        with open(writing, "wb") as out:
            pickle.dump(outcome, out, pickle.HIGHEST_PROTOCOL)
    finally:
        os._exit(0)


def _collect(pid: int, connection: socket.socket, future: Future[T]) -> None:
    connection.settimeout(HUNG_SECONDS)
    try:
        with connection, connection.makefile("rb") as given:
            outcome = pickle.load(given)
    except TimeoutError:
        outcome = ForkFailed(f"its process gave nothing for {HUNG_SECONDS} seconds")
    except Exception:
        outcome = ForkFailed("its process ended early; it may have run out of memory")
    is_wanted = future.set_running_or_notify_cancel()
    _end(pid)
    if is_wanted and isinstance(outcome, ForkFailed):
        future.set_exception(outcome)
    elif is_wanted:
        future.set_result(outcome)


def _kill(pid: int) -> None:
    with suppress(ProcessLookupError):
        os.kill(pid, signal.SIGKILL)


def _end(pid: int) -> None:
    _kill(pid)
    with suppress(ChildProcessError):  # where SIGCHLD is ignored, the system does this
        os.waitpid(pid, 0)
