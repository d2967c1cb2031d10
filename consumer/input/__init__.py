"""Turns bytes into events: file readers, record formats, the schema registry and the mapping."""
