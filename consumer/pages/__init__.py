"""HTML for people: the worker's pages, and the report on a file. It needs no outside assets."""
