"""From named fields to events: what the fields mean, whatever format they came in."""
