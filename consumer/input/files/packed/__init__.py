"""Readers of files that hold a table inside something else: archives, workbooks, node-link JSON."""
