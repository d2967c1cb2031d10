"""What the public API takes, returns and raises."""
