"""What the steps are made of: asking the member, waiting for a message, and playing the rest of the market."""

import asyncio
import datetime as dt
from collections.abc import Callable, Mapping
from decimal import Decimal, InvalidOperation

from msgspec import Struct

from corro_certification.relay import Relay, Seen, Sender
from corro_client import AsyncClient
from corro_fix.codec import Message
from corro_gateway.fix.dictionary import dictionaries
from corro_messages.fields import Side

SHARE, FUND = "CERT", "CERTFUND"
ISINS = {SHARE: "ES0100000019", FUND: "ES0100000027"}
PRICE, OFFER = "10", "10.2"
SETTLE_SECONDS = 0.2
EQUIVALENTS = {1138: (111, None), 111: (1138, None), 1084: (111, "0"), 1094: (18, "M")}
"""For a tag that is left out, another that says the same, and its value if that differs."""
Tags = Mapping[int, object]


class Failed(Exception):
    """What the member's engine did wrong."""


class Instruction(Struct, omit_defaults=True, tag="instruction"):
    """`send` has the tags of the message that is due, but for those that the member must work out."""

    step: str
    text: str
    send: dict[int, str] = {}


class Examiner:
    """`market` trades against the member, `supervisor` acts for the venue, and `for_member` in the member's name."""

    def __init__(
        self,
        relay: Relay,
        market: AsyncClient,
        supervisor: AsyncClient,
        for_member: AsyncClient,
        today: dt.date,
        wait_seconds: float,
        tell: Callable[[Instruction], None],
    ) -> None:
        self.relay = relay
        self.market = market
        self.supervisor = supervisor
        self.for_member = for_member
        self.today = today
        self.wait_seconds = wait_seconds
        self.tell = tell
        self.step = ""
        self.messages: list[Seen] = []  # of this step

    @property
    def is_fixt(self) -> bool:
        return self.relay.begin_string == "FIXT.1.1"

    def say(self, text: str, send: Tags | None = None) -> None:
        self.tell(Instruction(self.step, text, {tag: str(value) for tag, value in (send or {}).items()}))

    async def wait(self, sender: Sender, types: str, what: str, where: Tags | None = None) -> Message:
        """The next message of one of these types, which have spaces between them. A reject on the way fails."""
        try:
            async with asyncio.timeout(self.wait_seconds):
                while True:
                    seen = await self.relay.seen.get()
                    message = self._take(seen, types)
                    if seen.sender == sender and message.type in types.split() and not _differences(message, where):
                        return message
        except TimeoutError:
            raise Failed(f"{what} did not come within {self.wait_seconds:g} seconds") from None

    def _take(self, seen: Seen, types: str) -> Message:
        message = seen.message
        if message is None:
            raise Failed(f"a message was garbled: {seen.fault}" if seen.fault else "the connection ended")
        self.messages.append(seen)
        said = f": {message[58]}" if message.get(58) else ""
        # An engine need not take trade capture reports to pass.
        if message.type == "3" or (message.type == "j" and (seen.sender, message.get(372)) != ("member", "AE")):
            raise Failed(f"the {seen.sender} rejected message {message.get(45)}, of type {message.get(372)}{said}")
        if message.type == "5" and "5" not in types.split():
            raise Failed(f"the {seen.sender} logged out{said}")
        return message

    async def logon(self) -> None:
        """It may take several tries to set an engine up, so what is wrong with each is passed on."""
        try:
            async with asyncio.timeout(self.wait_seconds):
                while True:
                    seen = await self.relay.seen.get()
                    if seen.message is None:
                        if seen.fault:
                            self.say(f"That was garbled: {seen.fault}.")
                        continue
                    self.messages.append(seen)
                    if seen.sender == "venue" and seen.message.type == "A":
                        return
                    if seen.sender == "venue":
                        self.say(f"The venue refused that Logon: {seen.message.get(58)}.")
        except TimeoutError:
            raise Failed(f"no Logon with the right names came within {self.wait_seconds:g} seconds") from None

    async def settle(self) -> None:
        """Lets the engine have its say on the step's last messages, so that a reject counts against that step."""
        await asyncio.sleep(SETTLE_SECONDS)
        while not self.relay.seen.empty():
            self._take(self.relay.seen.get_nowait(), "")

    async def open_share(self) -> None:
        await self.supervisor.supervise("hold", symbol=SHARE)
        await self.supervisor.supervise("uncross", symbol=SHARE)

    async def ask(self, text: str, send: Tags, secret: Tags | None = None) -> Message:
        """The member's next request, which must have these tags. It is not told those in `secret`."""
        self.say(text, send)
        types = "D F G q" if send[35] in ("D", "F", "G") else str(send[35])
        while (request := await self.wait("member", types, "the request")).get(43) == "Y":
            pass
        if wrong := _differences(request, {**send, **(secret or {})}):
            raise Failed("; ".join(wrong))
        return request

    async def answer(self, request: Message, exec_type: str) -> Message:
        answer = await self.wait("venue", "8 9", "the venue's answer", {11: request.get(11)})
        if answer.get(150) != exec_type:
            raise Failed(f"the venue answered otherwise than it should have: {answer.get(58, 'it took the request')}")
        return answer

    async def buy(self, quantity: int, price: str = PRICE) -> Message:
        """Has the member enter a limit order. Gives the report of that."""
        request = await self.ask(f"Buy {quantity:,} {SHARE} at {price}.", order(1, quantity, price))
        return await self.answer(request, "0")

    async def trade(self, side: Side, quantity: int, price: str = PRICE) -> None:
        await self.market.order(SHARE, side, quantity, price)

    async def fill(self, quantity: int) -> Message:
        await self.trade("sell", quantity)
        return await self.wait("venue", "8", "the fill", {150: "F"})

    async def check_position(self, quantity: int) -> None:
        """Shows whether the member's system has booked what its engine was sent, and only once."""
        text = f"Sell at {OFFER} all the {SHARE} that you have bought in this step, as your own system has it."
        sale = {tag: value for tag, value in order(2, 0, OFFER).items() if tag != 38}
        await self.answer(await self.ask(text, sale, {38: quantity}), "0")


def order(side: int, quantity: int, price: str | None, type: str = "2", symbol: str = SHARE) -> dict[int, object]:
    return {35: "D", 55: symbol, 54: side, 38: quantity, 40: type} | ({} if price is None else {44: price})


def _differences(message: Message, wanted: Tags | None) -> list[str]:
    names = dictionaries()["FIXT.1.1"].fields
    return [
        f"{names[tag]} was {message.get(tag, 'left out')}, and should be {value}"
        for tag, value in (wanted or {}).items()
        if not _is_same(tag, message, str(value))
    ]


def _is_same(tag: int, message: Message, wanted: str) -> bool:
    given = message.get(tag)
    if given is None and tag in EQUIVALENTS and message.get(EQUIVALENTS[tag][0]):
        other, value = EQUIVALENTS[tag]
        return _is_same(other, message, value or wanted)
    if given is None:
        return (tag == 55 and message.get(48) == ISINS[wanted]) or (tag == 41 and bool(message.get(37)))
    try:
        return (
            Decimal(given) == Decimal(wanted) if tag in (38, 44, 110, 111, 1138) else wanted in (given, *given.split())
        )
    except InvalidOperation:
        return False
