"""This package builds Kafka clients, and handles their settings, credentials and errors."""
