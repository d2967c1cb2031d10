"""The basic values that both settings and records are made of: ids, times, limits and lanes."""
