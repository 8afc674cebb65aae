"""Market-data: turns the venue's events into the public feed and the day's figures."""
