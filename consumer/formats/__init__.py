"""From a record's bytes to named fields. A format is one file, and knows nothing of edges."""
