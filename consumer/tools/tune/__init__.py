"""Tries settings on the user's own input, and scores them against known bad and good ids."""
