"""The whole pipeline on a real broker, beside loops that do less."""
