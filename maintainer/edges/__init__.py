"""The code that decides which edges count. Every reason for an edge to come or go is here.

Events enter through `_edges.Edges`, and pass through these stages:

    ignore_list, _ignore   leave out the edges of ignored ids, before all else
    _source                the interface of a source, which gives edges and takes them back
      _edge_source         a source of inserts and removals, with its counts and times in _notes
      _row_source          a source that is a table, stored in _rows and indexed by _row_index
      _earned_source       a source with a least count, which _tally keeps for each pair of vertices
      _together_source     the same, for the meetings of actors in the _crowds of objects
    _live                  keeps an edge live while any source gives it
    _hubs                  passes a live edge to the graph, or to _set_aside if it ends in a hub
    _evidence              finds the record behind each edge of a ring
    _ring_links            lists the edges that come into each ring, or go from it

`_trace` records the events that really ran, and `_check` verifies the whole. These are the terms:

    live       given by at least one source
    counts     is live and ends in no hub, so it is in the graph that has the cores
    hold       one source's, or one row's, claim on a live edge
    note       what a source knows of an edge: its time, its count and its origin
    earned     seen often enough to be given, under a source's `min_count`
    sighting   one insert or meeting that counts towards that, or an action; see _timelines
    pin        a source's claim on an id that may have no live edge
    origin     the caller's number for the record behind an event
    citation   the time, origin and source of the record that gave an edge
    copy       a snapshot in the making. It copies the graph piece by piece while updates go on, so
               whatever changes before it is read must keep its old state. See storage/_copier.py.

Vertices are numbers here, and vertex 0 stands for an unknown id. Apart from an `IgnoreList`, only
the thread that holds the maintainer's lock may use these objects.
"""
