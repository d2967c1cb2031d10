"""The worker's HTTP server, and its pages for people."""
