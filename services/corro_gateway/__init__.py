"""The gateway: turns what members send into commands, and events into each member's own reports."""
