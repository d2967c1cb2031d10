"""Works on an application from outside its workers: seeds it, resets it, or reads its state."""
