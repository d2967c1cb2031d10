"""This package creates and inspects topics, and reads and commits their group offsets."""
