"""The order book, its auctions, and a follower that rebuilds its depth from events."""
