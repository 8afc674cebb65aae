"""Runs one stage as a service on Kafka and Redis."""
