"""Follows the public feed on Kafka with FastStream, as a data vendor would, and prints each trade.

CORRO_KAFKA=127.0.0.1:19092 python examples/follow_feed.py
"""

import asyncio
import os
from decimal import Decimal
from typing import Any

from faststream import FastStream
from faststream.confluent import KafkaBroker, TopicPartition

broker = KafkaBroker(os.environ.get("CORRO_KAFKA", "127.0.0.1:19092"), logger=None)
feed = TopicPartition(f"{os.environ.get('CORRO_PREFIX', 'corro')}.feed", 0, offset=0, declare=False)
last_numbers: dict[str | None, int] = {}


@broker.subscriber(partitions=[feed], no_reply=True)
async def follow(record: dict[str, Any]) -> None:
    for update in record["messages"]:
        event = update["event"]
        # A standby, or a service that has started again, writes the same updates a second time.
        if update["number"] <= last_numbers.get(event["symbol"], 0):
            continue
        last_numbers[event["symbol"]] = update["number"]
        if event["event"] == "print":
            price = Decimal(event["price"]) / 1_000_000
            print(event["symbol"], event["trade_id"], event["quantity"], price, *event.get("flags", ()), flush=True)


if __name__ == "__main__":
    asyncio.run(FastStream(broker, logger=None).run())
