"""The messages that every order gives rise to. Compiled code reaches a final name without a lookup."""

from typing import Final

from corro_messages import commands, events, feed

Order: Final = commands.Order
Modify: Final = commands.Modify
Cancel: Final = commands.Cancel

Accepted: Final = events.Accepted
Modified: Final = events.Modified
Cancelled: Final = events.Cancelled
Trade: Final = events.Trade
Listed: Final = events.Listed

Record: Final = commands.Record
Depth: Final = feed.Depth
Print: Final = feed.Print
Update: Final = feed.Update
MemberReport: Final = feed.MemberReport
