"""Supervision: measures what members do."""
