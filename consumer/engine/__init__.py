"""Puts events in order of time and applies them to the graph, for the worker and the tools."""
