"""Runs the stages in one process, on a scenario or on a stored log."""
