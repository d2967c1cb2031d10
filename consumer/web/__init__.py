"""The /v1 queries, and the turns that they take with transactions."""
