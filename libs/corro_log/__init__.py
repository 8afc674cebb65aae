"""The log and its transports."""
