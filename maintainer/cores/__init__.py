"""The core numbers of a changing graph, kept by the order-based algorithm.

The paper is "A Fast Order-Based Approach for Core Maintenance", by Zhang, Yu, Zhang and Qin. This
package knows only a simple graph, whose vertices are small integers from 1, and is only told that
an edge comes or goes. Vertex 0 means "none". These are the paper's terms:

    k-order   an order in which core decomposition could have peeled the vertices
    O_k       the vertices of core k, in that order; also called a shell
    deg+      the number of a vertex's neighbours that come later in the k-order
    mcd       the number of a vertex's neighbours whose core is at least its own
    K         the core of the earlier end of the edge that comes or goes
    V*        the vertices whose core that edge changes
    V+        the vertices that an insertion's search visits

A `Graph` owns one object of each class here. Only the thread that holds the maintainer's lock may
use them. In their methods, `vertex_capacity` is the number of vertices to make room for, and
`vertex_end` is one more than the highest vertex so far.
"""
