"""The connected parts of the K-core, and the ids and changes of those that are rings."""
