"""Metrics, probes and queries over HTTP."""
