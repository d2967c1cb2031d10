"""Builds reports on the rings of a whole file."""
