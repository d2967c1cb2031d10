"""Which edges count. Every reason for an edge to come or go is here, behind `_edges.Edges`.

_ignore        before all else, leaves out the edges of ids that are never let in
_source        the interface of whatever gives edges, and takes them back:
  _edge_source   inserts and removals, with their counts and times in _notes
  _row_source    a table's rows
_live          an edge is live while any source gives it
_hubs          a live edge counts, and reaches the graph, unless it ends in a hub
_evidence      the record behind each edge of a ring
"""
