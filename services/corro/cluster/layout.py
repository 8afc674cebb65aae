"""How a venue's instruments are shared among matching services, and so which services and topics it has."""

import re
from hashlib import sha256

from corro_log.topics import FIX, LOG, Topic, book_of, checkpoints_of, venue_topics

STAGES = ("gateway", "risk", "sequencer", "matching", "off-book", "market-data", "supervision")
SERVICES = (*STAGES, "history")
MOST_SHARDS = 64


class Layout:
    """From text such as `growth=2,scaleup,funds`. The very first service also takes every segment not named."""

    def __init__(self, text: str, flush: bool = False) -> None:
        self.flush = flush
        self.segments: dict[str, int] = {}
        for part in text.split(","):
            found = re.fullmatch(r"\s*([\w-]{1,64})(?:=(\d{1,3}))?\s*", part, re.ASCII)
            if found is None or found[1] in self.segments or not 1 <= int(found[2] or 1) <= MOST_SHARDS:
                raise ValueError(f"name each segment once, with 1 to {MOST_SHARDS} services, like growth=2,scaleup")
            self.segments[found[1]] = int(found[2] or 1)
        self.shards = [(segment, shard) for segment, count in self.segments.items() for shard in range(count)]
        self.digest = sha256(repr(self.shards).encode()).hexdigest()[:6]

    def matcher(self, segment: str, shard: int) -> str:
        """What a service owns depends on the whole layout, so each layout has topics and snapshots of its own."""
        return f"{segment}.{shard}.{self.digest}"

    def books(self) -> list[str]:
        return [book_of(self.matcher(*shard)) for shard in self.shards]

    def stages(self) -> list[str]:
        """The names that snapshots go by."""
        matching = [f"matching.{self.matcher(*shard)}" for shard in self.shards]
        return ["risk", "sequencer", *matching, "off-book", "market-data", "supervision", "gateway"]

    def topics(self) -> list[Topic]:
        topics = venue_topics([self.matcher(*shard) for shard in self.shards], self.stages())
        return [topic._replace(is_flushed=self.flush and topic.name in (LOG, FIX)) for topic in topics]

    def required_topics(self) -> list[Topic]:
        """Release 1 made none for the gateway's checkpoints, and a gateway can do without."""
        return [topic for topic in self.topics() if topic.name != checkpoints_of("gateway")]
