"""Trav-h: the traversal algorithm of Sariyuce, Gedik, Jacques-Silva, Wu and Catalyurek.

`degrees[1]` is mcd, `degrees[2]` is pcd, and so on up to h hops. A vertex is promising at a hop if
that degree exceeds its core. `degrees[hop]` counts the neighbours of a higher core, and those of
the same core that are promising at the hop before.
"""

from typing import Any

import cython
from cython.cimports.benchmarks.baselines._system import System
from cython.cimports.benchmarks.baselines._traversal import (
    CHANGED,
    EVICTED,
    FLIPPED,
    MAX_HOPS,
    TOUCHED,
    VISITED,
    counts_for,
)


class Traversal(System):
    def __init__(self, vertex_count: int, edges: Any, hops: int) -> None:
        if not 2 <= hops <= MAX_HOPS:
            raise ValueError(f"hops must be from 2 to {MAX_HOPS}")
        System.__init__(self, vertex_count, edges)
        self.hops: cython.int = hops
        self.promising = cython.cast(cython.p_uchar, self.array(1, True))  # a bit for each hop
        self.marks = cython.cast(cython.p_uchar, self.array(1, False))
        self.cd = cython.cast(cython.p_int, self.array(4, False))
        self.stack = cython.cast(cython.p_int, self.array(4, False))
        self.queue = cython.cast(cython.p_int, self.array(4, False))
        self.changed = cython.cast(cython.p_int, self.array(4, False))
        self.touched = cython.cast(cython.p_int, self.array(4, False))
        self.peel(0, self.stack, self.queue)
        for hop in range(1, self.hops + 1):
            self.degrees[hop] = cython.cast(cython.p_int, self.array(4, True))
            for v in range(1, self.end):
                self.degrees[hop][v] = self._recount(v, hop)
                self.promising[v] |= (self.degrees[hop][v] > self.core[v]) << hop

    def inserted(self, u: cython.int, v: cython.int) -> None:
        self._count_edge(u, v, 1)
        self._search(u if self.core[u] <= self.core[v] else v)
        self.promoted += self.changed_count
        if self.changed_count:
            self._repair(u, v, 1)

    def removed(self, u: cython.int, v: cython.int) -> None:
        self._count_edge(u, v, -1)
        k: cython.int = min(self.core[u], self.core[v])
        self.changed_count = self.find_demoted(u, v, self.degrees[1], self.changed)
        for i in range(self.changed_count):  # give back what the search took: _repair redoes it
            own = self.lists + self.changed[i]
            for j in range(own.size):
                if self.core[own.items[j]] == k:
                    self.degrees[1][own.items[j]] += 1
        if self.changed_count:
            self._repair(u, v, -1)

    def _search(self, root: cython.int) -> None:
        """Expand depth first and shrink by eviction. What is visited and not evicted is V*."""
        k, cd, marks = self.core[root], self.cd, self.marks
        self.touched_count = 0
        self._touch(root)
        marks[root] |= VISITED
        cd[root] = self.degrees[self.hops][root]
        self.stack[0] = root
        depth: cython.int = 1
        while depth:
            depth -= 1
            v = self.stack[depth]
            self.visited += 1
            if cd[v] <= k:
                if not marks[v] & EVICTED:
                    self._evict(v, k)
                continue
            for i in range(self.lists[v].size):
                w = self.lists[v].items[i]
                if (
                    self.core[w] == k
                    and not marks[w] & VISITED
                    and self._is_promising(w, self.hops - 1)
                ):
                    self._touch(w)
                    marks[w] |= VISITED
                    cd[w] += self.degrees[self.hops][w]
                    self.stack[depth] = w
                    depth += 1
        for i in range(self.touched_count):
            v = self.touched[i]
            if marks[v] & (VISITED | EVICTED) == VISITED:
                self.core[v] += 1
                self.changed[self.changed_count] = v
                self.changed_count += 1
            marks[v] = cd[v] = 0

    def _evict(self, v: cython.int, k: cython.int) -> None:
        self.marks[v] |= EVICTED
        self.queue[0] = v
        count: cython.int = 1 if self.visited > 1 else 0  # a root that fails has no one to tell
        while count:
            count -= 1
            own = self.lists + self.queue[count]
            for i in range(own.size):
                w = own.items[i]
                if self.core[w] == k:
                    self._touch(w)
                    self.cd[w] -= 1
                    if self.cd[w] == k and self.marks[w] & (VISITED | EVICTED) == VISITED:
                        self.marks[w] |= EVICTED
                        self.queue[count] = w
                        count += 1

    def _count_edge(self, u: cython.int, v: cython.int, sign: cython.int) -> None:
        core = self.core
        for hop in range(1, self.hops + 1):
            self.degrees[hop][u] += sign * counts_for(
                core[v], self._is_promising(v, hop - 1), core[u]
            )
            self.degrees[hop][v] += sign * counts_for(
                core[u], self._is_promising(u, hop - 1), core[v]
            )
        self.changed_count = 0
        self._repair(u, v, 0)

    def _repair(self, u: cython.int, v: cython.int, step: cython.int) -> None:
        """Spread, hop by hop, the effects of an edge and of the cores that moved by `step`."""
        core, marks, dirty = self.core, self.marks, self.queue
        dirty_count: cython.int = self.changed_count
        for i in range(self.changed_count):
            dirty[i] = self.changed[i]
            marks[dirty[i]] = CHANGED
        for hop in range(1, self.hops + 1):
            degrees = self.degrees[hop]
            self.touched_count = 0
            self._touch(u)
            self._touch(v)
            for i in range(dirty_count):
                w = dirty[i]
                now = self._is_promising(w, hop - 1)
                was: cython.bint = now != (marks[w] & FLIPPED != 0)
                old_core: cython.int = core[w] - step if marks[w] & CHANGED else core[w]
                marks[w] &= ~FLIPPED
                for j in range(self.lists[w].size):
                    x = self.lists[w].items[j]
                    gain: cython.int = counts_for(core[w], now, core[x]) - counts_for(
                        old_core, was, core[x]
                    )
                    if gain:
                        degrees[x] += gain
                        self._touch(x)
            for i in range(self.changed_count):
                degrees[self.changed[i]] = self._recount(self.changed[i], hop)
                self._touch(self.changed[i])
            dirty_count = 0
            for i in range(self.touched_count):
                w = self.touched[i]
                marks[w] &= ~TOUCHED
                if (degrees[w] > core[w]) != self._is_promising(w, hop):
                    self.promising[w] ^= 1 << hop
                    marks[w] |= FLIPPED
                dirty[dirty_count] = w
                dirty_count += marks[w] != 0
        for i in range(dirty_count):
            marks[dirty[i]] = 0

    def _is_promising(self, w: cython.int, hop: cython.int) -> cython.bint:
        return (self.promising[w] | 1) >> hop & 1

    def _recount(self, v: cython.int, hop: cython.int) -> cython.int:
        total: cython.int = 0
        for i in range(self.lists[v].size):
            w = self.lists[v].items[i]
            total += counts_for(self.core[w], self._is_promising(w, hop - 1), self.core[v])
        return total

    def _touch(self, v: cython.int) -> None:
        self.touched[self.touched_count] = v
        self.touched_count += not self.marks[v] & TOUCHED
        self.marks[v] |= TOUCHED
