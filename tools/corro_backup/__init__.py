"""Copies a venue while it trades, and makes a live venue from the copy."""
