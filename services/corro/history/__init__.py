"""Wires history to its database, to its source of events, and to the tools that replay the log."""
