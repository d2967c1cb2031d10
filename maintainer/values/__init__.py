"""The values that the public API takes and returns, and the errors that it raises."""
