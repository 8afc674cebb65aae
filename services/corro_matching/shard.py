"""Which instruments each of several matching services trades."""

from zlib import crc32

from corro_messages.commands import Listing


class Shard:
    """`layout` gives each segment its number of services. The very first also takes any segment not named there."""

    def __init__(self, layout: dict[str, int], segment: str, index: int) -> None:
        self.layout = layout
        self.segment = segment
        self.index = index
        self.is_first: bool = segment == next(iter(layout)) and index == 0

    def owns(self, listing: Listing) -> bool:
        if listing.segment not in self.layout:
            return self.is_first
        place = crc32(listing.symbol.encode()) % self.layout[listing.segment]
        return listing.segment == self.segment and place == self.index
