"""Quotes around the last price, and leans against its position: python liquidity_provider.py URL KEY SYMBOL"""

import sys
from decimal import Decimal

from corro.client import Client, Fill, Instrument

HALF_SPREAD = Decimal("0.005")
VALUE = 5000  # on each side
LEAN = Decimal("0.002")  # for each full quote's worth of position


def on_grid(instrument: Instrument, price: Decimal, ticks_up: int) -> Decimal:
    tick = [tick for start, tick in instrument.ticks if start <= price][-1]
    return min(max((price // tick + ticks_up) * tick, instrument.static_low), instrument.static_high)


def quote(client: Client, symbol: str, position: int) -> None:
    instrument = client.instrument(symbol)
    size = max(int(VALUE / instrument.dynamic_price) // instrument.lot, 1) * instrument.lot
    centre = instrument.dynamic_price * (1 - LEAN * position / size)
    bid, ask = on_grid(instrument, centre * (1 - HALF_SPREAD), 0), on_grid(instrument, centre * (1 + HALF_SPREAD), 1)
    for result in client.quote(symbol, (bid, size), (ask, size), algorithmic=True):
        if result.refusal is not None:
            print("refused:", result.refusal.text, flush=True)
    print(f"position {position}: {size} at {bid} / {ask}", flush=True)


def main(url: str, key: str, symbol: str) -> None:
    with Client(url, key) as client:
        past = client.trades(symbol)
        position = sum(signed(report.event) for report in past)
        try:
            quote(client, symbol, position)
            for report in client.reports(after=past[-1].number if past else 0):
                if report.event.symbol == symbol and (change := signed(report.event)):
                    position += change
                    quote(client, symbol, position)
        except KeyboardInterrupt:
            client.cancel_all(symbol)


def signed(event: object) -> int:
    return (event.quantity if event.side == "buy" else -event.quantity) if isinstance(event, Fill) else 0


if __name__ == "__main__":
    main(*sys.argv[1:])
