"""Keeping a unit's journal and snapshots, and restoring from them."""
