"""The values that each of the worker's pages for people shows. `server.Site` serves them."""
