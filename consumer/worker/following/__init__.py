"""This package restores a unit's graph, and keeps it up to date on a standby."""
