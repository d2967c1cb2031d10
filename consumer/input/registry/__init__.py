"""Reads schemas from, and registers them in, a registry that speaks Confluent's API."""
