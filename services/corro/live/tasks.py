"""A server's background work."""

import asyncio
import os
from asyncio.subprocess import DEVNULL, PIPE
from collections.abc import Coroutine, Iterable, Sequence
from contextlib import suppress
from typing import Any

CHILD_NICENESS = 10


async def until_first(
    work: Iterable[Coroutine[Any, Any, object]], *failures: "asyncio.Future[object]"
) -> "set[asyncio.Future[object]]":
    """Runs it all until a piece of it ends or something fails. Returns what ended, with the rest cancelled."""
    tasks: list[asyncio.Future[object]] = [asyncio.create_task(each) for each in work]
    ended, _ = await asyncio.wait([*tasks, *failures], return_when="FIRST_COMPLETED")
    for task in tasks:
        task.cancel()
    await asyncio.wait(tasks)
    return ended


async def run_child(command: Sequence[str]) -> tuple[int, bytes, str]:
    """A child's status, output and errors. It has a lower priority than trading, and ends if this is cancelled."""
    child = await asyncio.create_subprocess_exec(
        *command, stdin=DEVNULL, stdout=PIPE, stderr=PIPE, start_new_session=True
    )
    try:
        with suppress(OSError):
            os.setpriority(os.PRIO_PROCESS, child.pid, CHILD_NICENESS)
        output, errors = await child.communicate()
    finally:
        if child.returncode is None:
            child.kill()
    return await child.wait(), output, errors.decode(errors="replace").strip()
