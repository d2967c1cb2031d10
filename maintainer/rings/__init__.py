"""The connected parts of the K-core, and the ids and changes of those that are rings.

Here K is the core that the user chose for rings. The modules share these terms:

    member     a vertex of the K-core
    part       a connected component of the K-core
    slot       the number of a part, from 1; it is reused once the part has gone
    ring       a part that is large enough to have an id
    thin cut   a few edges that are all that joins two large sides of a part
    region     a connected piece of a part that has thin cuts, with its own spanning tree
    home       the region that holds a divided part's members unless they are assigned to another
    crossing   an edge between two regions
    rank       a member's number in its spanning tree, which is above that of its parent

`Forest` keeps the parts connected as edges come and go, using `Parts`, `Regions` and `Search`. At
the end of each event, `Rings` gives out the ids and writes the changes to a `RingLog`. A `Graph`
owns them all, and only the thread that holds the maintainer's lock may use them.
"""
