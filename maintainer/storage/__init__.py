"""Snapshots of a graph, which are saved and loaded a piece at a time.

pieces        the pieces that a graph is cut into
_copier       cuts a graph into pieces while updates go on
_loader       fills an empty graph from pieces
piece_codec   turns a piece into named arrays, and back
sections      turns named arrays into bytes with a checksum, and back
snapshot      the stream of encoded pieces, and its file
image         a whole graph as arrays
"""
