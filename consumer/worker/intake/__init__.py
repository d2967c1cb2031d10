"""Reads the input topics, and hands over batches in the order in which they are applied."""
