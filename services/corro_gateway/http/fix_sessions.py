"""Supervision's view of the FIX sessions, at any gateway that has a FIX port."""

import asyncio
import datetime as dt
import time
from typing import TYPE_CHECKING, Annotated, cast

from msgspec import Meta

from corro_api.answers import Answer, Refused
from corro_gateway.http.route import Call, ForMember, Query, Routes
from corro_gateway.order_entry import TIMED_OUT
from corro_gateway.roles import OVERSEERS
from corro_messages import api

if TYPE_CHECKING:
    from corro_gateway.fix.acceptor import Acceptor

routes = Routes()


class Paged(Query, kw_only=True):
    after: Annotated[int, Meta(ge=0, le=2**40, description="The last page's `next`.")] | None = None
    limit: Annotated[int, Meta(ge=1, le=1000, description="A page ends soon after so many.")] = 100
    newest_first: bool = False


def _acceptor(call: Call) -> "Acceptor":
    acceptor = cast("Acceptor | None", call.entry.fix)
    if acceptor is None:
        raise Refused(404, "not_found", "this gateway has no FIX port")
    if "name" in call.path and call.path["name"] not in acceptor.store.ids:
        raise Refused(404, "not_found", "there is no such session; /v1/supervision/fix lists them")
    return acceptor


@routes.add("GET", "/v1/supervision/fix", list[api.FixSession], roles=OVERSEERS, query=ForMember)
async def sessions(call: Call) -> list[api.FixSession]:
    """Every FIX session, with its state and its numbers."""
    acceptor, found = _acceptor(call), []
    here = {session.name: session.session for own in acceptor.logged_on.values() for session in own}
    for name, counts in sorted((await acceptor.store.overview()).items()):
        member, now = name.rsplit("/", 2)[0], here.get(name, counts)
        is_on = name in here or (counts.is_open and counts.alive_until > time.time())
        day = dt.date.fromordinal(counts.day) if counts.day else None
        if call.query.member in (None, member):
            found.append(api.FixSession(name, member, is_on, day, now.next_in, now.next_out))
    return found


@routes.add("GET", "/v1/supervision/fix/{name}/messages", api.Page[api.FixMessage], roles=OVERSEERS, query=Paged)
async def messages(call: Call) -> api.Page[api.FixMessage]:
    """A session's messages both ways, but for market data, up to a second ago."""
    from corro_fix.transcript import MARK

    query, items = call.query, []
    parts = await _acceptor(call).store.journal(call.path["name"], query.after, query.newest_first, query.limit)
    for _, part in parts:
        for body in part.split(MARK)[:: -1 if query.newest_first else 1]:
            is_ours = body.split(b"\x01", 3)[2:3] == [b"49=CORRO"]
            items.append(api.FixMessage("out" if is_ours else "in", body.decode(errors="replace").replace("\x01", "|")))
    return api.Page(items, parts[-1][0] if len(items) >= query.limit else None)


@routes.add("POST", "/v1/supervision/fix/{name}/disconnect", dict[str, int], roles=("supervisor",))
async def disconnect(call: Call) -> dict[str, int] | Answer:
    """End a session's connection, on whichever gateway. It can log on again; to stop that, revoke its key."""
    return await _take(call, reset=False)


@routes.add("POST", "/v1/supervision/fix/{name}/reset", dict[str, int], roles=("supervisor",))
async def reset(call: Call) -> dict[str, int] | Answer:
    """End a session's connection, and start both its numbers at 1."""
    return await _take(call, reset=True)


async def _take(call: Call, reset: bool) -> dict[str, int] | Answer:
    """The log has it as a `logon` that the supervisor sent."""
    from corro_gateway.fix.store import Claim

    acceptor, name = _acceptor(call), call.path["name"]
    try:
        async with asyncio.timeout(call.entry.timeout_seconds):
            epoch = await acceptor.take_session(name, call.identity, name.rsplit("/", 2)[0])
            if not await acceptor.saver.save(Claim(name, epoch, 0, reset, by_supervision=True)) and reset:
                raise Refused(409, "session_moved", "the session has just logged on again; try once more")
    except TimeoutError:
        return TIMED_OUT
    return {"seq": epoch}
