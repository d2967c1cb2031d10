"""Many events at once, without the GIL: columns in, and columns out."""
