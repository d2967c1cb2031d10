"""This package defines what is stored: checkpoints, journal entries and the state directory."""
