"""This package is the active worker: it applies each batch, and commits it in one transaction."""
