"""What is stored: checkpoints, the journal's format and the state directory."""
