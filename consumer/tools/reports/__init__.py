"""Reports on the rings of a whole file."""
