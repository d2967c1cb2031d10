"""Restores a unit's graph from its snapshots and journal, and keeps it up to date on a standby."""
