"""Turns changes of cores and rings into records, as JSON or Avro."""
