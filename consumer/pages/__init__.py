"""The HTML of the worker's pages and of the report on a file. It needs no outside assets."""
