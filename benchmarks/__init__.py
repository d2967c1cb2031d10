"""Measurements. Not installed: `make bench` builds and runs them from the checkout."""
