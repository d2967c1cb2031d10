"""Bytes to events, and core changes to bytes. Needs no broker."""
