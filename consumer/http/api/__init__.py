"""The /v1 routes, which answer questions about the graph between transactions."""
