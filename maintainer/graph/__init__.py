"""The graph of the edges that count, with its ids, cores and rings, and the queries that read it.

An edge that is set aside because one of its ends is a hub does not count, and is not here.
"""
