"""Runs the whole pipeline in one process, with a live view."""
