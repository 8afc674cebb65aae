"""The venue as services on Kafka and Redis."""
