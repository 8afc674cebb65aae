"""The client, for asyncio."""

import secrets
import ssl
from collections.abc import AsyncGenerator, Mapping, Sequence
from contextlib import aclosing
from decimal import Decimal
from hashlib import sha256
from typing import Any, Self

from corro_client.local_book import updated
from corro_client.transport import Transport, part
from corro_messages import api, public
from corro_messages.fields import Side

Price = Decimal | str | int
PAGE = 1000
PATHS = {
    "report": "/v1/reports",
    "confirm": "/v1/reports/confirm",
    "decline": "/v1/reports/decline",
    "withdraw": "/v1/reports/withdraw",
    "nav": "/v1/navs",
    "refuse": "/v1/navs/refuse",
}


class AsyncClient:
    """A venue's address, and a key for all but the public data.

    A request that fails on the way is sent again, safely, for up to `patience` seconds. A refusal raises `Refused`.
    `verify` is an SSL context with your own authority, or False. A supervisor acts for the `member` that it names.
    """

    def __init__(
        self,
        url: str,
        key: str | None = None,
        *,
        patience: float = 30,
        verify: bool | ssl.SSLContext = True,
        member: str | None = None,
    ) -> None:
        self._transport = Transport(url, key, patience, verify)
        self._request = self._transport.request
        self._member = {"member": member}

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.close()

    async def close(self) -> None:
        await self._transport.http.aclose()

    async def _command(self, method: str, path: str, body: object, key: str | None, **query: object) -> api.Outcome:
        outcome: api.Outcome = await self._request(method, path, api.Outcome, self._member | query, body, key)
        return outcome

    async def order(
        self,
        /,
        symbol: str,
        side: Side,
        quantity: int,
        price: Price | None = None,
        *,
        id: str | None = None,
        idempotency_key: str | None = None,
        **terms: object,
    ) -> api.Outcome:
        """Enters an order, under a new `id` unless you give one. `terms` are the `order` command's other fields."""
        key = idempotency_key or secrets.token_hex(16)
        order = {"symbol": symbol, "id": id or _id(key), "side": side, "quantity": quantity, "price": price, **terms}
        return await self._command("POST", "/v1/orders", order, key)

    async def modify(
        self,
        symbol: str,
        id: str,
        *,
        quantity: int | None = None,
        price: Price | None = None,
        confirmed: bool = False,
        idempotency_key: str | None = None,
    ) -> api.Outcome:
        """`quantity` is the new total, fills included."""
        change = {"quantity": quantity, "price": price, "confirmed": confirmed}
        return await self._command("PATCH", f"/v1/orders/{part(id)}", change, idempotency_key, symbol=symbol)

    async def cancel(self, symbol: str, id: str, *, idempotency_key: str | None = None) -> api.Outcome:
        return await self._command("DELETE", f"/v1/orders/{part(id)}", None, idempotency_key, symbol=symbol)

    async def cancel_all(
        self, symbol: str | None = None, side: Side | None = None, *, idempotency_key: str | None = None
    ) -> api.Outcome:
        return await self._command("DELETE", "/v1/orders", None, idempotency_key, symbol=symbol, side=side)

    async def quote(
        self,
        /,
        symbol: str,
        bid: tuple[Price, int],
        ask: tuple[Price, int],
        *,
        idempotency_key: str | None = None,
        **terms: object,
    ) -> list[api.Result]:
        """Replaces your last quote with these (price, quantity). Gives the bid's result and the ask's."""
        key = idempotency_key or secrets.token_hex(16)
        sides = {name: {"price": price, "quantity": size} for name, (price, size) in (("bid", bid), ("ask", ask))}
        body = {"id": _id(key), **sides, **terms}
        answer: api.Results = await self._request(
            "PUT", f"/v1/quotes/{part(symbol)}", api.Results, self._member, body, key
        )
        return answer.results[1:]

    async def batch(
        self, commands: Sequence[Mapping[str, object]], *, idempotency_key: str | None = None
    ) -> list[api.Result]:
        """Sends up to 100 commands together, each with `do` and its fields. Refusals are among the results."""
        body = {"commands": [dict(command) for command in commands]}
        answer: api.Results = await self._request(
            "POST", "/v1/batches", api.Results, self._member, body, idempotency_key
        )
        return answer.results

    async def send(self, do: str, /, *, idempotency_key: str | None = None, **fields: object) -> api.Outcome:
        """Sends an off-book step, a NAV or another request of a member's. Write `from` as `from_`."""
        path = PATHS.get(do, f"/v1/requests/{part(do)}")
        member = {"member": None} if path.startswith("/v1/navs") else {}
        return await self._command("POST", path, _named(fields), idempotency_key, **member)

    async def supervise(self, do: str, /, *, idempotency_key: str | None = None, **fields: object) -> api.Outcome:
        """Sends one of supervision's commands, such as `halt` or `set`."""
        return await self._command("POST", f"/v1/supervision/{part(do)}", _named(fields), idempotency_key, member=None)

    async def _pages(self, path: str, kind: Any, **query: object) -> list[Any]:
        items: list[Any] = []
        after = None
        while True:
            page = await self._request("GET", path, kind, {**self._member, **query, "limit": PAGE, "after": after})
            items += page.items
            if (after := page.next) is None:
                return items

    async def orders(self, symbol: str | None = None, status: api.Status | None = None) -> list[api.Order]:
        return await self._pages("/v1/orders", api.Page[api.Order], symbol=symbol, status=status)

    async def trades(self, symbol: str | None = None) -> list[api.Report]:
        """The reports of your fills, and of their cancellations and amendments."""
        return await self._pages("/v1/trades", api.Page[api.Report], symbol=symbol)

    async def instruments(self) -> list[api.Ticker]:
        tickers: list[api.Ticker] = await self._request("GET", "/v1/instruments", list[api.Ticker])
        return tickers

    async def instrument(self, symbol: str) -> api.Instrument:
        instrument: api.Instrument = await self._request("GET", f"/v1/instruments/{part(symbol)}", api.Instrument)
        return instrument

    async def book(self, symbol: str) -> public.Book:
        book: public.Book = await self._request("GET", f"/v1/instruments/{part(symbol)}/book", public.Book)
        return book

    async def books(self, symbol: str) -> AsyncGenerator[public.Book, None]:
        """The book now and after each change, kept from the feed. A gap or a lost connection brings a new snapshot."""
        while True:
            book: public.Book | None = None
            number = 0
            async with aclosing(
                self._transport.stream("/v1/feed", lambda: {"do": "subscribe", "symbol": symbol})
            ) as feed:
                async for message in feed:
                    before = book
                    if isinstance(message, api.Snapshot):
                        book, number = message.book, message.number
                    elif isinstance(message, api.Update) and book is not None and message.number == number + 1:
                        book, number = updated(book, message.event), message.number
                    else:
                        break
                    if book is not None and book is not before:
                        yield book

    async def reports(self, after: int | None = None) -> AsyncGenerator[api.Report, None]:
        """Your reports from now on, or those `after` a number. Each comes once, whatever happens to the connection."""

        def login() -> object:
            return {"do": "login", "key": self._transport.key or "", "after": after}

        async with aclosing(self._transport.stream("/v1/session", login)) as session:
            async for message in session:
                if isinstance(message, api.Report):
                    after = message.number
                    yield message
                elif isinstance(message, api.Welcome) and after is None:
                    after = message.last


def _id(idempotency_key: str) -> str:
    """A call that is made again with its key must also have the same id."""
    return sha256(idempotency_key.encode()).hexdigest()[:16]


def _named(fields: Mapping[str, object]) -> dict[str, object]:
    return {name.removesuffix("_"): value for name, value in fields.items()}
