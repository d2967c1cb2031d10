"""From the input topic to batches of events, in the order that they are applied."""
