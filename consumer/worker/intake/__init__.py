"""This package reads the input topics, and hands over batches in the order of their use."""
