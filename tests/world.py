"""A plain model of which edges count: several sources, ignored ids, hubs, and rings' sizes."""

import fnmatch
from collections import Counter
from dataclasses import dataclass, field

from tests.oracle import cores_of, rings_of


def type_of(vertex):
    kind, colon, _ = str(vertex).partition(":")
    return kind if colon else None


@dataclass
class Giver:
    """One source. `items` has the edges, count, time and origins of each edge, row or sighting."""

    edges: str = "set"
    window: int = 0
    items: dict = field(default_factory=dict)
    min_count: int = 1
    within: int | None = None
    max_crowd: int = 100
    grace: int = 60_000
    actions: dict = field(default_factory=dict)  # by object, then by actor: (time, origin)

    def given(self):
        counts = Counter()
        for edges, count, *_ in self.items.values():
            counts.update(dict.fromkeys(edges, count))
        return {edge for edge, count in counts.items() if count >= self.min_count}


class World:
    def __init__(self, sources=None, ignore=(), max_degree=None, min_size=None):
        self.sources = sources or [Giver()]
        self.ignore, self.max_degree, self.min_size = ignore, max_degree or {}, min_size or {}
        self.hubs, self.clock = set(), float("-inf")

    def insert(self, source, u, v, time=0, origin=None):
        giver, edge = self._at(source, time), frozenset((u, v))
        if self._is_edge(u, v) and not self._is_old(giver, time):
            key = (edge, object()) if giver.edges == "set" and giver.min_count > 1 else edge
            _, count, seen, origins = giver.items.get(key, (None, 0, time, set()))
            count = count + 1 if giver.edges == "counted" else 1
            giver.items[key] = ({edge}, count, max(seen, time), origins | {origin})
        self._settle()

    def act(self, source, actor, subject, time, origin=None):
        """Every action is kept until its time has passed, however large its crowd."""
        giver = self._at(source, time)
        if self._is_ignored(actor) or self._is_ignored(subject):
            return
        known = giver.actions.get(subject, {}).items()
        crowd = {a: it for a, it in known if it[0] + giver.within + giver.grace > self.clock}
        others = sorted((a for a in crowd if a != actor), key=lambda a: crowd[a][0])[::-1]
        for other in others[: giver.max_crowd]:
            edge, (then, its_origin) = frozenset((actor, other)), crowd[other]
            met = max(then, time)
            if abs(then - time) <= giver.within and not self._is_old(giver, met):
                origins = (origin, its_origin) if time >= then else (its_origin, origin)
                _, _, seen, before = giver.items.get((edge, subject), (None, 1, met, set()))
                giver.items[edge, subject] = ({edge}, 1, max(seen, met), before | {origins})
                self._settle()
        if time >= crowd.get(actor, [time])[0]:
            crowd.pop(actor, None)
            crowd[actor] = (time, origin)
        giver.actions[subject] = crowd

    def remove(self, source, u, v, time=0):
        items, edge = self._at(source, time).items, frozenset((u, v))
        edges, count, *rest = items.pop(edge, (None, 0))
        if count > 1:
            items[edge] = (edges, count - 1, *rest)
        elif self.sources[source].min_count > 1:
            for key in [key for key, (edges, *_) in items.items() if edge in edges]:
                del items[key]
        self._settle()

    def set_row(self, source, key, pairs, time=0, origin=None):
        """Its removals come before its inserts."""
        giver = self._at(source, time)
        edges = {frozenset(pair) for pair in pairs if self._is_edge(*pair)}
        if self._is_old(giver, time):
            edges = set()
        for now in (edges & giver.items.get(key, [set()])[0], edges):
            giver.items[key] = (now, 1, time, {origin})
            self._settle()

    def truncate(self, source, time=0):
        self._at(source, time).items.clear()
        self._settle()

    def remove_vertex(self, vertex, source=0, time=0):
        self._at(source, time)
        self._strike(lambda end: end == vertex)
        self._settle()

    def change(self, ignore=None, max_degree=None, min_size=None, windows=None, drop=None):
        """As one event."""
        self.ignore = self.ignore if ignore is None else ignore
        self.min_size = self.min_size if min_size is None else min_size
        self._strike(self._is_ignored)
        if drop is not None:
            self.sources[drop].items.clear()
        for giver, window in zip(self.sources, windows or (), strict=False):
            giver.window = window
        self._expire()
        if max_degree is not None and max_degree != self.max_degree:
            self.max_degree, self.hubs = max_degree, set()
        self._settle()

    def live_edges(self):
        return {edge for giver in self.sources for edge in giver.given()}

    def live_degrees(self):
        return Counter(end for edge in self.live_edges() for end in edge)

    def edges(self):
        return [edge for edge in self.live_edges() if not edge & self.hubs]

    def cores(self):
        return cores_of(self.edges())

    def rings(self, k):
        return {members for members in rings_of(self.edges(), k) if self._is_large(members)}

    def origins(self, u, v):
        """Of the records that give an edge now, with their sources."""
        return {
            (number, origin)
            for number, giver in enumerate(self.sources)
            for edges, _, _, origins in giver.items.values()
            for origin in origins
            if frozenset((u, v)) in edges
        }

    def _at(self, source, time):
        giver = self.sources[source]
        if (giver.window or giver.within is not None) and time > self.clock:
            self.clock = time
            self._expire()
            self._settle()
        return giver

    def _expire(self):
        for giver in self.sources:
            giver.items = {k: it for k, it in giver.items.items() if not self._is_old(giver, it[2])}

    def _settle(self):
        degrees = self.live_degrees() if self.max_degree else {}
        limits = {v: self.max_degree.get(type_of(v), self.max_degree.get("")) for v in degrees}
        self.hubs = {
            v
            for v, limit in limits.items()
            if limit and degrees[v] > (limit // 2 if v in self.hubs else limit)
        }

    def _strike(self, is_gone):
        for giver in self.sources:
            for key, (edges, *rest) in list(giver.items.items()):
                giver.items[key] = ({e for e in edges if not any(map(is_gone, e))}, *rest)
                if not giver.items[key][0]:
                    del giver.items[key]
            for subject, crowd in giver.actions.items():
                giver.actions[subject] = {a: it for a, it in crowd.items() if not is_gone(a)}

    def _is_old(self, giver, time):
        return bool(giver.window) and time + giver.window <= self.clock

    def _is_ignored(self, vertex):
        return any(fnmatch.fnmatchcase(str(vertex), pattern) for pattern in self.ignore)

    def _is_edge(self, u, v):
        return u != v and not (self._is_ignored(u) or self._is_ignored(v))

    def _is_large(self, members):
        counts = Counter(map(type_of, members)) + Counter({"": len(members)})
        return all(counts[kind] >= least for kind, least in self.min_size.items())

    def features(self, vertices, k=0):
        """What a feature record says of these vertices, apart from the ids of their rings."""
        cores, degrees = self.cores(), Counter(end for edge in self.edges() for end in edge)
        sizes = {v: len(ring) for ring in (self.rings(k) if k else ()) for v in ring}
        return [
            (v, cores.get(v, 0), degrees[v], v in self.hubs, sizes.get(v, 0))
            for v in dict.fromkeys(vertices)
        ]
