"""This package is the worker. `supervisor` starts each `unit`, which follows or leads a journal."""
