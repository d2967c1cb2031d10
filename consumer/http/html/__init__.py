"""Templates, drawings and exports of rings, which the worker's pages and the reports share."""
