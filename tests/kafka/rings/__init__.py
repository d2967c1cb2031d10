"""Rings as people meet them: their topic, routes, pages and history."""
