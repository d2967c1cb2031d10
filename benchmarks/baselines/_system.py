"""What the baselines share: plain neighbour lists, CoreDecomp, and the search after a removal."""

from typing import Any

import cython
import numpy as np
from cython.cimports.benchmarks.baselines._system import Neighbours
from cython.cimports.libc.stdlib import free, realloc
from cython.cimports.maintainer.support._buffer import Buffer, address_of
from cython.cimports.maintainer.support._heap import Heap
from cython.cimports.maintainer.support._platform import (
    SEARCH_MARGIN,
    find_last,
    prefetch,
    scramble,
)

HEURISTICS = ("small", "large", "random")


class System:
    def __init__(self, vertex_count: int, edges: Any) -> None:
        self.buffers: list[Any] = []
        self.end = vertex_count + 1
        self.visited = self.promoted = self.index_bytes = 0
        self.lists = cython.cast(
            cython.pointer[Neighbours], self.array(cython.sizeof(Neighbours), False)
        )
        self.core = cython.cast(cython.p_int, self.array(4, True))
        ends = cython.cast(cython.p_int, address_of(edges, np.int32, 2 * len(edges)))
        i: cython.Py_ssize_t
        for i in range(2 * len(edges)):
            self.link(ends[i], ends[i ^ 1])

    def __dealloc__(self) -> None:
        for v in range(self.end if self.lists else 0):
            if self.lists[v].items:
                free(self.lists[v].items - SEARCH_MARGIN)

    def update(self, edges: Any, inserts: cython.bint) -> Any:
        """Insert or remove each edge in turn, and return how many vertices each visited."""
        count: cython.Py_ssize_t = len(edges)
        ends = cython.cast(cython.p_int, address_of(edges, np.int32, 2 * count))
        result = np.empty(count, np.int64)
        visits = cython.cast(cython.p_longlong, address_of(result, np.int64, count))
        with cython.nogil:
            for i in range(count):
                for at in range(2 * i + 16, min(2 * i + 18, 2 * count)):
                    prefetch(self.core + ends[at])
                    prefetch(self.lists + ends[at])
                    prefetch(self.lists[ends[at - 8]].items)
                u, v = ends[2 * i], ends[2 * i + 1]
                self.visited = 0
                if inserts:
                    self.link(u, v)
                    self.link(v, u)
                    self.inserted(u, v)
                else:
                    self.unlink(u, v)
                    self.unlink(v, u)
                    self.removed(u, v)
                visits[i] = self.visited
        return result

    def cores(self) -> list[int]:
        return [self.core[v] for v in range(1, self.end)]

    def inserted(self, u: cython.int, v: cython.int) -> None:
        """Update the cores and the index, once the lists have the edge."""

    def removed(self, u: cython.int, v: cython.int) -> None:
        """Update the cores and the index, once the lists have lost the edge."""

    def array(self, item_size: cython.Py_ssize_t, is_index: cython.bint) -> cython.p_void:
        """A zeroed item for each vertex. Scratch space does not count as index."""
        buffer = Buffer(item_size, True)
        self.buffers.append(buffer)
        self.index_bytes += item_size * self.end * is_index
        return buffer.reserve(self.end + 1, 0)

    def peel(
        self, heuristic: cython.int, order: cython.p_int, remaining: cython.p_int
    ) -> cython.int:
        """CoreDecomp. Among the vertices that may go next, one of HEURISTICS chooses."""
        ready: Heap = Heap()
        waiting = cython.cast(cython.p_int, self.array(4, False))
        left: cython.int = self.end - 1
        room: cython.Py_ssize_t = self.end
        for v in range(1, self.end):
            remaining[v], self.core[v], waiting[v - 1] = self.lists[v].size, -1, v
            room += self.lists[v].size
        ready.reserve(room)
        done: cython.int = 0
        k: cython.int = 0
        with cython.nogil:
            while left:
                kept: cython.int = 0
                for i in range(left):
                    if self.core[waiting[i]] < 0 and remaining[waiting[i]] <= k:
                        ready.push(_rank(heuristic, waiting[i], remaining, done), waiting[i])
                    elif self.core[waiting[i]] < 0:
                        waiting[kept] = waiting[i]
                        kept += 1
                left = kept
                while ready.size:
                    rank: cython.longlong = ready.entries[0].rank
                    u: cython.int = ready.pop()
                    # A vertex is queued again whenever its degree falls, so some items are stale.
                    if self.core[u] >= 0 or rank >> 32 != _rank(heuristic, u, remaining, 0) >> 32:
                        continue
                    self.core[u], order[done] = k, u
                    done += 1
                    for i in range(self.lists[u].size):
                        w = self.lists[u].items[i]
                        if self.core[w] < 0:
                            remaining[w] -= 1
                            if remaining[w] <= k:
                                ready.push(_rank(heuristic, w, remaining, done), w)
                k += 1
        return 0

    def link(self, u: cython.int, v: cython.int) -> cython.int:
        own = self.lists + u
        if own.size == own.capacity:
            old = own.items - SEARCH_MARGIN if own.items else cython.NULL
            slots = 2 * SEARCH_MARGIN + 2 * own.size + 6
            block = cython.cast(cython.p_int, realloc(old, 4 * slots))
            if not block:
                with cython.gil:
                    raise MemoryError
            own.items, own.capacity = block + SEARCH_MARGIN, 2 * own.size + 6
        own.items[own.size] = v
        own.size += 1
        return 0

    def unlink(self, u: cython.int, v: cython.int) -> None:
        own = self.lists + u
        own.items[find_last(own.items, own.size, v)] = own.items[own.size - 1]
        own.size -= 1

    def find_demoted(
        self, u: cython.int, v: cython.int, mcd: cython.p_int, demoted: cython.p_int
    ) -> cython.int:
        """List V* and lower its cores. `mcd` must already lack the edge; it falls along the way."""
        core = self.core
        k: cython.int = min(core[u], core[v])
        count: cython.int = 0
        for side in range(2):
            root = v if side else u
            if core[root] == k and mcd[root] < k:
                demoted[count] = root
                count += 1
        done: cython.int = 0
        while done < count:
            own = self.lists + demoted[done]
            core[demoted[done]] = k - 1
            done += 1
            for i in range(own.size):
                w = own.items[i]
                if core[w] == k:
                    mcd[w] -= 1
                    demoted[count] = w
                    count += mcd[w] == k - 1
        self.visited += count
        return count


def _rank(
    heuristic: cython.int, v: cython.int, remaining: cython.p_int, step: cython.int
) -> cython.longlong:
    degree: cython.longlong = remaining[v]
    if heuristic == 2:
        return scramble(v) >> 33
    return (degree if heuristic == 0 else -degree) * (1 << 16) * (1 << 16) + step
