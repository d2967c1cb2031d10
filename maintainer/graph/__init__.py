"""The edges that count, with their ids, cores and rings; and questions about them."""
