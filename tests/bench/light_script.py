"""The peer of `corro run --json`: reads a flow with `json`, feeds lightmatchingengine, and prints its trades."""

import json
import sys

from lightmatchingengine.lightmatchingengine import LightMatchingEngine, Side


def main(path):
    engine, orders, names, write = LightMatchingEngine(), {}, {}, sys.stdout.write
    with open(path) as file:
        for command in map(json.loads, file):
            do = command["do"]
            if do == "order":
                side, quantity = Side.BUY if command["side"] == "buy" else Side.SELL, command["quantity"]
            elif do == "list":
                continue
            else:
                old = orders.pop(command["id"])
                side, quantity = old.side, old.leaves_qty
                engine.cancel_order(old.order_id, command["symbol"])
                if do == "cancel":
                    continue
            order, trades = engine.add_order(command["symbol"], float(command["price"]), quantity, side)
            orders[command["id"]], names[order.order_id] = order, command["id"]
            for trade in trades:
                if trade.order_id != order.order_id:
                    ids = (command["id"], names[trade.order_id])[:: 1 if side == Side.BUY else -1]
                    terms = {"price": trade.trade_price, "quantity": trade.trade_qty}
                    write(json.dumps({"event": "trade", "buy_id": ids[0], "sell_id": ids[1], **terms}) + "\n")
            if "execution" in command and order.leaves_qty:
                engine.cancel_order(order.order_id, command["symbol"])


if __name__ == "__main__":
    main(sys.argv[1])
