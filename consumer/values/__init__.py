"""Small types and helpers that all the other folders share."""
