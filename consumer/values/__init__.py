"""What an id, a time and a record may be. Both the settings and the records rest on it."""
