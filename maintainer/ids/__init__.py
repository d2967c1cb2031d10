"""Users' ids as compiled code sees them: their numbers, their order and their types."""
