"""Batches of records, their limits, and changes as bytes. Needs no broker."""
