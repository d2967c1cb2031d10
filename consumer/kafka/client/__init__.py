"""Kafka's clients: their settings, credentials and errors, and librdkafka's own interface."""
