"""The paper's A_k, which orders each O_k: as its order-statistic treaps, and as our labels."""

import cython
from cython.cimports.benchmarks.baselines._sequences import Node
from cython.cimports.benchmarks.baselines._system import System
from cython.cimports.maintainer.cores._adjacency import Adjacency
from cython.cimports.maintainer.cores._order import KOrder
from cython.cimports.maintainer.support._platform import scramble


class Sequences:
    def key(self, v: cython.int) -> cython.longlong:
        """A number that rises along the vertex's O_k."""
        return 0

    def last(self, k: cython.int) -> cython.int:
        return 0

    def take(self, v: cython.int, k: cython.int) -> None:
        """Take a vertex out of O_k."""

    def put(self, v: cython.int, k: cython.int, after: cython.int) -> None:
        """Put a vertex into O_k behind another, or at the front for 0."""


class Labels(Sequences):
    """The maintainer's own KOrder. That has no O_0, so O_k is kept as its O_k+1."""

    def __init__(self, owner: System) -> None:
        labels: Adjacency = Adjacency()
        labels.reserve(owner.end, 0)
        self.order = KOrder(labels, 62)
        self.order.reserve(owner.end + 1, 0)
        owner.index_bytes += 16 * owner.end  # a label and two links

    def key(self, v: cython.int) -> cython.longlong:
        return self.order.graph.vertices[v].label

    def last(self, k: cython.int) -> cython.int:
        return self.order.shells[k + 1].last

    def take(self, v: cython.int, k: cython.int) -> None:
        self.order.move(v, 0, 0, 1)

    def put(self, v: cython.int, k: cython.int, after: cython.int) -> None:
        self.order.move(v, k + 1, after, 1)


class Treaps(Sequences):
    """A node's priority is a hash of its vertex. Node 0 is the empty tree."""

    def __init__(self, owner: System) -> None:
        self.nodes = cython.cast(cython.pointer[Node], owner.array(cython.sizeof(Node), True))
        self.roots = cython.cast(cython.p_int, owner.array(4, False))

    def key(self, v: cython.int) -> cython.longlong:
        nodes = self.nodes
        rank: cython.longlong = nodes[nodes[v].children[0]].size
        while parent := nodes[v].parent:
            if nodes[parent].children[1] == v:
                rank += nodes[parent].size - nodes[v].size
            v = parent
        return rank

    def last(self, k: cython.int) -> cython.int:
        v = self.roots[k]
        while self.nodes[v].children[1]:
            v = self.nodes[v].children[1]
        return v

    def take(self, v: cython.int, k: cython.int) -> None:
        children = cython.cast(cython.p_int, self.nodes[v].children)
        while children[0] and children[1]:
            self._lift(children[scramble(children[1]) > scramble(children[0])], k)
        self._resize_ancestors(v, -1)
        self._replace(v, children[0] | children[1], k)

    def put(self, v: cython.int, k: cython.int, after: cython.int) -> None:
        nodes = self.nodes
        parent: cython.int = after
        side: cython.int = 1
        below = nodes[after].children[1] if after else self.roots[k]
        while below:
            parent, side = below, 0
            below = nodes[below].children[0]
        nodes[v].children[0] = nodes[v].children[1] = 0
        nodes[v].parent, nodes[v].size = parent, 1
        if parent:
            nodes[parent].children[side] = v
        else:
            self.roots[k] = v
        self._resize_ancestors(v, 1)
        while nodes[v].parent and scramble(v) > scramble(nodes[v].parent):
            self._lift(v, k)

    def _lift(self, v: cython.int, k: cython.int) -> None:
        """Rotate a node above its parent."""
        nodes = self.nodes
        parent = nodes[v].parent
        side: cython.int = nodes[parent].children[1] == v
        inner = nodes[v].children[1 - side]
        self._replace(parent, v, k)
        nodes[parent].children[side], nodes[inner].parent = inner, parent
        nodes[v].children[1 - side], nodes[parent].parent = parent, v
        size: cython.int = nodes[parent].size
        nodes[parent].size += nodes[inner].size - nodes[v].size
        nodes[v].size = size

    def _replace(self, old: cython.int, new: cython.int, k: cython.int) -> None:
        parent = self.nodes[old].parent
        self.nodes[new].parent = parent
        if parent:
            self.nodes[parent].children[self.nodes[parent].children[1] == old] = new
        else:
            self.roots[k] = new

    def _resize_ancestors(self, v: cython.int, change: cython.int) -> None:
        nodes = self.nodes
        while nodes[v].parent:
            v = nodes[v].parent
            nodes[v].size += change
