"""OrderInsert and OrderRemoval as the paper gives them, on plain neighbour lists."""

from typing import Any

import cython
from cython.cimports.benchmarks.baselines._order_based import CANDIDATE, EVICTED, UNSEEN, WAITING
from cython.cimports.benchmarks.baselines._sequences import Labels, Treaps
from cython.cimports.benchmarks.baselines._system import System
from cython.cimports.maintainer.support._heap import Heap

from benchmarks.baselines._system import HEURISTICS


class OrderBased(System):
    def __init__(
        self, vertex_count: int, edges: Any, treap: bool, heuristic: str = "small"
    ) -> None:
        System.__init__(self, vertex_count, edges)
        self.order = Treaps(self) if treap else Labels(self)
        self.jumps = Heap()
        self.jumps.reserve(self.end)
        self.remaining = cython.cast(cython.p_int, self.array(4, True))  # deg+
        self.supported = cython.cast(cython.p_int, self.array(4, True))  # deg*
        self.mcd = cython.cast(cython.p_int, self.array(4, True))
        self.place = cython.cast(cython.p_int, self.array(4, False))  # in V_C
        self.after = cython.cast(cython.p_int, self.array(4, False))
        self.candidates = cython.cast(cython.p_int, self.array(4, False))
        self.evicted = cython.cast(cython.p_int, self.array(4, False))
        self.state = cython.cast(cython.p_uchar, self.array(1, False))
        self.peel(HEURISTICS.index(heuristic), self.candidates, self.remaining)
        previous: cython.int = 0
        for i in range(self.end - 1):
            v = self.candidates[i]
            self.order.put(v, self.core[v], previous if self.core[previous] == self.core[v] else 0)
            self.mcd[v] = self._count_from(v, self.core[v])
            previous = v

    def inserted(self, u: cython.int, v: cython.int) -> None:
        root = self._earlier(u, v)
        k = self.core[root]
        self.mcd[u] += self.core[u] == k
        self.mcd[v] += self.core[v] == k
        self.remaining[root] += 1
        if self.remaining[root] <= k:
            return
        self.candidate_count = self.evicted_count = 0
        self._become_candidate(root, k)
        while self.jumps.size:
            w: cython.int = self.jumps.pop()
            self.state[w] = UNSEEN
            if self.supported[w] + self.remaining[w] > k:  # Case-1
                self._become_candidate(w, k)
            elif self.supported[w]:  # Case-2b
                self._remove_candidates(w, k)
        self._promote(k)

    def _become_candidate(self, v: cython.int, k: cython.int) -> None:
        self.visited += 1
        self.state[v], self.place[v] = CANDIDATE, self.candidate_count
        self.candidates[self.candidate_count] = v
        self.candidate_count += 1
        own_key = self.order.key(v)
        for i in range(self.lists[v].size):
            w = self.lists[v].items[i]
            if self.core[w] != k:
                continue
            if self.state[w] == UNSEEN:
                key: cython.longlong = self.order.key(w)
                if key > own_key:
                    self.state[w] = WAITING
                    self.jumps.push(key, w)
            self.supported[w] += self.state[w] == WAITING

    def _remove_candidates(self, v: cython.int, k: cython.int) -> None:
        self.visited += 1
        queued: cython.int = self.evicted_count
        self.place[v] = self.candidate_count
        was_candidate: cython.bint = False
        while True:
            self.remaining[v] += self.supported[v]
            self.supported[v], self.state[v] = 0, UNSEEN
            for i in range(self.lists[v].size):
                w = self.lists[v].items[i]
                if self.state[w] == WAITING:
                    self.supported[w] -= was_candidate
                elif self.state[w] != UNSEEN:
                    if self.place[w] < self.place[v]:
                        self.remaining[w] -= 1
                    else:
                        self.supported[w] -= 1
                    if self.state[w] == CANDIDATE and self.remaining[w] + self.supported[w] <= k:
                        self.state[w], self.evicted[self.evicted_count] = EVICTED, w
                        self.evicted_count += 1
            if queued == self.evicted_count:
                return
            self.after[self.evicted[queued]] = v
            v, was_candidate = self.evicted[queued], True
            queued += 1

    def _promote(self, k: cython.int) -> None:
        for i in range(self.evicted_count):
            self.order.take(self.evicted[i], k)
            self.order.put(self.evicted[i], k, self.after[self.evicted[i]])
        for i in range(self.candidate_count - 1, -1, -1):
            v = self.candidates[i]
            if self.state[v] == CANDIDATE:
                for j in range(self.lists[v].size):
                    w = self.lists[v].items[j]
                    if self.core[w] == k + 1 and self.state[w] == UNSEEN:
                        self.mcd[w] += 1
                self.mcd[v], self.core[v] = self.remaining[v] + self.supported[v], k + 1
                self.order.take(v, k)
                self.order.put(v, k + 1, 0)
                self.promoted += 1
        for i in range(self.candidate_count):
            self.supported[self.candidates[i]], self.state[self.candidates[i]] = 0, UNSEEN

    def removed(self, u: cython.int, v: cython.int) -> None:
        first = self._earlier(u, v)
        k = self.core[first]
        self.mcd[u] -= self.core[u] == k
        self.mcd[v] -= self.core[v] == k
        self.remaining[first] -= 1
        count = self.find_demoted(u, v, self.mcd, self.candidates)
        for i in range(count):
            self.state[self.candidates[i]] = CANDIDATE
        for i in range(count):
            w = self.candidates[i]
            own_key = self.order.key(w)
            self.remaining[w] = self.mcd[w] = 0
            for j in range(self.lists[w].size):
                x = self.lists[w].items[j]
                if self.core[x] == k and self.order.key(x) < own_key:
                    self.remaining[x] -= 1
                if self.core[x] >= k - 1:
                    self.mcd[w] += 1
                    self.remaining[w] += self.core[x] >= k or self.state[x] == CANDIDATE
            self.state[w] = UNSEEN
            self.order.take(w, k)
            self.order.put(w, k - 1, self.order.last(k - 1))

    def region_size(self, start: cython.int, kind: str) -> int:
        """The size of a vertex's "subcore", "pure core" or "order core"."""
        pure: cython.bint = kind == "pure core"
        ordered: cython.bint = kind == "order core"
        k, queue = self.core[start], self.candidates
        queue[0], self.state[start] = start, WAITING
        count: cython.int = 1
        done: cython.int = 0
        while done < count:
            v = queue[done]
            done += 1
            for i in range(self.lists[v].size):
                w = self.lists[v].items[i]
                if self.core[w] != k or self.state[w] != UNSEEN or (pure and self.mcd[w] <= k):
                    continue
                if not ordered or self._earlier(v, w) == v:
                    queue[count], self.state[w] = w, WAITING
                    count += 1
        for i in range(count):
            self.state[queue[i]] = UNSEEN
        return count

    def _earlier(self, u: cython.int, v: cython.int) -> cython.int:
        if self.core[u] != self.core[v]:
            return u if self.core[u] < self.core[v] else v
        return u if self.order.key(u) < self.order.key(v) else v

    def _count_from(self, v: cython.int, k: cython.int) -> cython.int:
        total: cython.int = 0
        for i in range(self.lists[v].size):
            total += self.core[self.lists[v].items[i]] >= k
        return total
