"""This package holds what a worker reports about itself."""
