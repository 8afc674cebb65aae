"""Supervision: measures what members do, raises alerts and findings, and queues the regulator's notices."""
