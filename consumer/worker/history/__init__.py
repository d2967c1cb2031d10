"""What became of each ring: an index of the ring topic, in SQLite."""
