"""Snapshots, saved and loaded a piece at a time."""
