"""Serves a log to the console's replay page. It has no route that writes, and listens only on loopback."""

import datetime as dt
import signal
import socket
from collections.abc import Callable
from contextlib import suppress
from itertools import groupby
from typing import Any

import msgspec
import uvicorn
from starlette.applications import Starlette
from starlette.middleware import Middleware
from starlette.middleware.trustedhost import TrustedHostMiddleware
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route

import corro_console
from corro_audit import inquiries
from corro_audit.overview import Overview, Session
from corro_gateway.http.console import pages
from corro_history.candles import Candle
from corro_matching.closing_price import is_book_trade
from corro_messages import events, public
from corro_messages.errors import CorroError
from corro_messages.units import MINUTE, decimal_text
from corro_messages.writing import EventWriter
from corro_replay.stored_log import StoredLog

MOST_CANDLES = 150
MOST_TRADES = 30


class Viewer:
    def __init__(self, name: str, log: StoredLog) -> None:
        self.name, self.log, self.overview = name, log, Overview(log)
        self.zone = self.overview.zone
        self.writer = EventWriter(self.zone, False, (public.Trade, public.Phase, public.Ranges))
        if not self.overview.sessions:
            raise CorroError(f"{name}: nothing is listed in it, so there is nothing to show")

    def routes(self) -> list[Route]:
        answers: dict[str, Callable[..., object]] = {
            "view": self.contents,
            "view/session": self.session,
            "view/trades": self.trades,
            "audit/book": lambda symbol, at: self._ask(inquiries.OfBook(symbol, self.zone.read(at))),
            "audit/auctions": lambda symbol, date: self._ask(inquiries.OfAuctions(symbol, dt.date.fromisoformat(date))),
            "audit/order": self.order,
            "audit/verification": lambda: self._ask(inquiries.OfLog()),
        }
        return [Route(f"/v1/{path}", _serving(answer)) for path, answer in answers.items()]

    def _ask(self, inquiry: inquiries.Inquiry) -> object:
        return inquiry.answer(self.log, self.overview)

    def contents(self) -> object:
        """The busiest session first."""
        found = sorted(self.overview.sessions.items(), key=lambda item: (-len(item[1].trades), not item[1].first))
        sessions = [
            {"symbol": symbol, "date": date, "first": self.zone.write(each.first), "last": self.zone.write(each.last)}
            if each.first
            else {"symbol": symbol, "date": date}
            for (symbol, date), each in found
        ]
        return {
            "name": self.name,
            "time_zone": self.zone.name,
            "now": self.zone.write(self.overview.at),
            "sessions": sessions,
        }

    def _session(self, symbol: str, date: str) -> Session:
        if (session := self.overview.sessions.get((symbol, dt.date.fromisoformat(date)))) is None:
            raise CorroError(f"there is no session on {date}")
        return session

    def session(self, symbol: str, date: str) -> object:
        session = self._session(symbol, date)
        minutes = next((each for each in (1, 5) if session.last - session.first < each * MOST_CANDLES * MINUTE), 15)
        candles = []
        in_book = (trade for trade in session.trades if is_book_trade(trade))
        for start, group in groupby(in_book, lambda trade: trade.at - trade.at % (minutes * MINUTE)):
            candle = Candle()
            for trade in group:
                candle.add(trade.price, trade.quantity)
            prices = {name: decimal_text(getattr(candle, name)) for name in ("open", "high", "low", "close")}
            candles.append({"at": self.zone.write(start), "volume": candle.volume, **prices})
        marks: list[events.Event] = [*session.marks]
        return {"minutes": minutes, "candles": candles, "history": self.writer.many(marks)}

    def trades(self, symbol: str, at: str) -> object:
        return self.writer.many([*self._session(symbol, at[:10]).trades_until(self.zone.read(at), MOST_TRADES)])

    def order(self, id: str = "", member: str | None = None, number: str | None = None) -> object:
        first, symbol = min(max(int(number or 1), 1), self.overview.seq), None
        if number is not None:
            command: Any = next(self.log.records(first - 1, self.log.link_at(first - 1) or b"", 1))[0].command
            id, member, symbol = (getattr(command, name, "") for name in ("id", "member", "symbol"))
        return self._ask(inquiries.OfOrder(id, member, symbol, [(first, self.overview.seq)]))


def _serving(answer: Callable[..., object]) -> Callable[[Request], Any]:
    async def serve(request: Request) -> Response:
        try:
            status, body = 200, answer(**request.query_params)
        except (CorroError, ValueError, TypeError, OverflowError) as error:
            status, body = 400, {"reason": "invalid", "text": str(error)[:300]}
        return Response(msgspec.json.encode(body), status, media_type="application/json")

    return serve


def serve(name: str, log: StoredLog, port: int) -> None:
    try:
        listener = socket.create_server(("127.0.0.1", port))
    except OSError as error:
        raise CorroError(f"port {port}: {error.strerror}; choose another with --port") from None
    with listener, suppress(KeyboardInterrupt):
        routes = [*Viewer(name, log).routes(), *pages(corro_console.FOLDER, "replay.html")]
        # It asks for no key, so a page elsewhere must not reach it under another name.
        app = Starlette(routes=routes, middleware=[Middleware(TrustedHostMiddleware, ["127.0.0.1", "localhost"])])
        signal.signal(signal.SIGTERM, signal.default_int_handler)
        print(f"corro shows it at http://127.0.0.1:{listener.getsockname()[1]}\nCtrl-C stops it.", flush=True)
        uvicorn.Server(uvicorn.Config(app, log_level="error", lifespan="off", ws="none")).run([listener])
