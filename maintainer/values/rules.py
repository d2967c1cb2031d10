"""The rules that decide which edges count, and which parts of the k-core are rings."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

MAX_SOURCES = 64
"""The most sources that a graph can have, counting the places of dropped ones."""
MAX_MIN_COUNT, MAX_CROWD = 1000, 10_000
MAX_ACTION_TIME = 1 << 60
"""How far from 0 an action's time may be, so that sums of times cannot overflow."""
MAX_LIMIT = (1 << 31) - 1

Limits = int | Mapping[str, int] | None
"""A limit as a caller gives it: one number, a number for each type of id, or None for no limit.

An id's type is what stands before its first colon. One number means the same as {"": number}.
"""


def _require_whole(name: str, value: int, least: int, most: int) -> None:
    is_whole = isinstance(value, int | np.integer) and not isinstance(value, bool)
    if not (is_whole and least <= value <= most):
        raise ValueError(f"{name} is an integer from {least} to {most}, not {value!r}")


@dataclass(frozen=True)
class Together:
    """The rule by which actors *meet*: they act on the same object at about the same time.

    Each meeting counts as an insert of the edge between the two actors, at the time of the later
    action. Lengths of time are in the unit of `Events.time`.

    Raises:
        ValueError: If a field is not an integer in its range.

    >>> m = CoreMaintainer(together=Together(within=30))
    >>> _ = m.act("ann", "link 1", time=100), m.act("bob", "link 1", time=120)
    >>> m.neighbors("ann")
    ['bob']
    """

    within: int
    """The most time that may lie between the two actions."""
    max_crowd: int = 100
    """An actor meets only this many other actors on an object: the latest. At most 10,000."""
    grace: int = 60_000
    """How long an action is remembered beyond `within`, for actions that come out of order.

    An action that is this far behind event time may miss meetings, and has `Outcome.LATE`.
    """

    def __post_init__(self) -> None:
        _require_whole("within", self.within, 0, MAX_ACTION_TIME)
        _require_whole("max_crowd", self.max_crowd, 1, MAX_CROWD)
        _require_whole("grace", self.grace, 1, MAX_ACTION_TIME)


@dataclass(frozen=True)
class Source:
    """The description of one stream of edges. An edge is live while any source gives it.

    Raises:
        ValueError: If more than one of `counted`, `rows` and `together` is set, or `min_count` is
            not from 1 to 1,000.
        TypeError: If `together` is not a `Together`.

    >>> CoreMaintainer(timed=True).rules.sources == (Source(timed=True),)
    True
    """

    counted: bool = False
    """Whether an edge stays until it has been removed as often as it was inserted."""
    timed: bool = False
    """Whether its edges, or rows, remember when they were last seen, and so can expire."""
    rows: bool = False
    """Whether it is a table, whose events replace all the edges of one row at a time."""
    min_count: int = 1
    """How often it must have seen an edge to give it.

    That counts the inserts since the edge was last removed, of which a timed source counts only
    those that have not expired. With `counted` it is the edge's count, with `rows` the number of
    rows that have it, and with `together` the number of different objects on which its ends met.
    """
    together: Together | None = None
    """If given, its events are actions, and its edges join the actors that meet."""

    def __post_init__(self) -> None:
        if self.counted and self.rows:
            raise ValueError("rows already count their edges; pass counted or rows, not both")
        if not isinstance(self.together, Together | None):
            raise TypeError(f"together is a rule such as Together(30), not {self.together!r}")
        if self.together and (self.counted or self.rows):
            raise ValueError("a source of actions cannot be counted, or be made of rows")
        _require_whole("min_count", self.min_count, 1, MAX_MIN_COUNT)

    @property
    def earns_edges(self) -> bool:
        """Whether it takes more than one record to give an edge."""
        return self.min_count > 1 or self.together is not None


@dataclass(frozen=True)
class Rules:
    """A graph's sources of edges, and its settings for hubs, rings and evidence.

    Pass them to `CoreMaintainer.with_rules` or `change_rules`. The two limits are keyed by the type
    of an id, which is what stands before its first colon.

    Raises:
        ValueError: If there is no source or more than `MAX_SOURCES`, if a type has a colon, or if a
            limit is not an integer from 1 to 2^31 - 1.

    >>> m = CoreMaintainer.with_rules(Rules(max_degree={"ip": 1}))
    >>> _ = m.insert_edges([("user:ann", "ip:1"), ("user:bob", "ip:1")])
    >>> m.hubs()
    {'ip:1': 2}
    """

    sources: tuple[Source | None, ...] = (Source(),)
    """The sources, which events name by their index. None keeps the place of a dropped one."""
    max_degree: Mapping[str, int] = field(default_factory=dict)
    """The degree above which a vertex is a hub, by type. The key "" covers all other ids."""
    ring_min_size: Mapping[str, int] = field(default_factory=dict)
    """The members of each type that a ring needs. The key "" counts all its members."""
    evidence: bool = False
    """Whether each edge remembers the record that last gave it, for ring changes to cite."""
    scoped: bool = False
    """Whether many graphs share the maintainer.

    Each id is then a graph's name, the character U+001F, and the id within that graph. Types and
    ignore patterns apply to that last part.
    """
    links: bool = False
    """Whether ring changes list every edge that comes or goes. This turns `evidence` on too."""

    def __post_init__(self) -> None:
        if not any(self.sources) or len(self.sources) > MAX_SOURCES:
            raise ValueError(f"a graph has from 1 to {MAX_SOURCES} sources")
        for name in ("max_degree", "ring_min_size"):
            object.__setattr__(self, name, by_type(getattr(self, name), name))
        if self.links:
            object.__setattr__(self, "evidence", True)

    @property
    def has_one_source(self) -> bool:
        """Whether `sources` has just one place. The place of a dropped source counts too."""
        return len(self.sources) == 1

    @property
    def has_earned_edges(self) -> bool:
        """Whether any source `earns_edges`. The graph then knows ids that have no edge."""
        return any(source and source.earns_edges for source in self.sources)

    @property
    def has_actions(self) -> bool:
        """Whether any source has `together`."""
        return any(source and source.together for source in self.sources)


def by_type(limits: Limits, name: str) -> dict[str, int]:
    """Return limits as a dict, sorted by type. Raise a ValueError about `name` if one is bad."""
    if limits is None:
        return {}
    typed = dict(limits) if isinstance(limits, Mapping) else {"": limits}
    for kind, limit in typed.items():
        if not isinstance(kind, str) or ":" in kind:
            raise ValueError(f'{name}: a type is a string with no colon, or "", not {kind!r}')
        kind.encode()  # which raises a ValueError unless it can be stored
        _require_whole(name, limit, 1, MAX_LIMIT)
    return {kind: int(typed[kind]) for kind in sorted(typed)}
