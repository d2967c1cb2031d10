"""This package keeps each ring's history, as an SQLite index of the ring topic."""
