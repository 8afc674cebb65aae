"""The demo market on a live venue. Its agents trade over HTTP like anyone else, and its clock skips the nights."""

import asyncio
import datetime as dt
import secrets
from contextlib import AsyncExitStack, suppress

import msgspec

from corro.live.link import EmbeddedLink
from corro_client import AsyncClient
from corro_gateway.keys import new_key
from corro_messages.api import Count
from corro_messages.commands import Admit, Command
from corro_messages.errors import CorroError
from corro_messages.fields import Role
from corro_messages.units import MINUTE, SECOND
from corro_simulation.market import BROKERS, COMPANIES, MAKER, STEP, Traders, opening_commands, short_codes
from corro_simulation.runner import Fields

MANAGER = "GESTORA"
VISITORS: dict[str, Role] = {
    "GUEST": "member",
    "SUPERVISOR": "supervisor",
    "AUDITOR": "auditor",
    MANAGER: "fund_manager",
}
PACE_SECONDS = 2
MORNING = dt.time(8, 30)
WARM_UP_NS = 75 * MINUTE
OPENING_NS = 31 * MINUTE


class LiveDemo:
    def __init__(self, link: EmbeddedLink, warm_up: bool) -> None:
        if link.sequencer.seq and MAKER not in link.live.register.members:
            raise CorroError(f"{link.folder}: the demo gives its keys to anyone, so it needs a folder of its own")
        self.link = link
        self.warm_up = warm_up
        self.keys: dict[str, str] = {}
        self.shown_keys: dict[str, str] = {}

    def first_time(self) -> int:
        """The morning of the latest weekday."""
        scheduler = self.link.pipeline.scheduler
        day = dt.datetime.now(scheduler.zone.info).date()
        while day.weekday() > 4:
            day -= dt.timedelta(days=1)
        return scheduler.zone.instant(dt.datetime.combine(day, MORNING))

    def commands(self) -> list[Command]:
        """Keys are new at each start, since the venue keeps only their hashes. The earlier ones stay valid."""
        found: list[Command] = []
        for member in (MAKER, *BROKERS, *VISITORS):
            self.keys[member], add = new_key(member)
            found += [Admit(member, VISITORS.get(member, "member")), add]
        self.shown_keys = {member: self.keys[member] for member in VISITORS}
        for fields in () if self.link.sequencer.seq else opening_commands():
            manager = {"manager": MANAGER} if fields.get("segment") == "funds" else {}
            found.append(self.link.live.reader.read(msgspec.json.encode({"at": "2000-01-01", **fields, **manager})))
        return found

    async def trade(self, url: str) -> None:
        link = self.link
        hurry_until = link.now() + WARM_UP_NS if self.warm_up else 0
        own = url.replace("//0.0.0.0:", "//127.0.0.1:").replace("//[::]:", "//[::1]:")
        async with AsyncExitStack() as stack:
            # The certificate is this process's own, whatever name it bears.
            clients = {
                m: await stack.enter_async_context(AsyncClient(own, self.keys[m], verify=False))
                for m in (MAKER, *BROKERS)
            }
            naming = asyncio.create_task(_give_short_codes(clients))
            stack.callback(naming.cancel)
            tickers = await clients[MAKER].instruments()
            prices = {ticker.symbol: float(ticker.last or ticker.reference_price) for ticker in tickers}
            agents = Traders(secrets.randbits(32) if tickers[0].last else 1, prices, f"{secrets.token_hex(3)}-")
            while True:
                try:
                    phases = {ticker.symbol: ticker.phase for ticker in await clients[MAKER].instruments()}
                    if all(phases.get(company.symbol, "closed") == "closed" for company in COMPANIES):
                        link.skip_to(self._next_morning())
                        hurry_until = link.now() + OPENING_NS
                    await _send(clients, agents.step(phases))
                except CorroError:
                    await asyncio.sleep(1)  # the venue is busy, or a visitor has revoked a key
                if link.now() < hurry_until:
                    link.skip_to(link.now() + STEP.seconds * SECOND)
                else:
                    await asyncio.sleep(max(PACE_SECONDS / link.clock.speed, 0.05))

    def _next_morning(self) -> int:
        calendar, now = self.link.live.register.calendar, self.link.now()
        day = calendar.date_at(now)
        if not calendar.is_session(day) or now > calendar.instant(day, MORNING):
            day = calendar.next_session(day)
        return calendar.instant(day, MORNING)


async def _give_short_codes(clients: dict[str, AsyncClient]) -> None:
    for member, client in clients.items():
        with suppress(CorroError):  # the regulator's files then name them as missing
            await client._request("POST", "/v1/short_codes", Count, None, {"codes": short_codes(member)})


async def _send(clients: dict[str, AsyncClient], commands: list[Fields]) -> None:
    batches: dict[str, list[Fields]] = {}
    for command in commands:
        batches.setdefault(command.pop("member"), []).append(command)
    await asyncio.gather(*(clients[member].batch(batch) for member, batch in batches.items()))
