"""This package orders events by time and applies them to the graph, for worker and tools."""
