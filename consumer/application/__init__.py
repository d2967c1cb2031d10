"""What the parts of one worker share: its topics, its units' states, and the request to stop."""
