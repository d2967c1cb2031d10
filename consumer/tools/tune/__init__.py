"""Tries settings on a team's own input, and scores them against its labels."""
