"""Edge files of many kinds, read as streams of input records."""
