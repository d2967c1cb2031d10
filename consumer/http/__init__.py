"""The worker's HTTP server: probes, metrics, the /v1 routes and the pages."""
