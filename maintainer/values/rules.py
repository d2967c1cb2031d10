"""The rules that decide which edges count, and which parts of the k-core are rings."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

MAX_SOURCES = 64
"""The most sources that a graph can have, counting the places of dropped ones."""
MAX_LIMIT = (1 << 31) - 1

Limits = int | Mapping[str, int] | None
"""A limit as a caller gives it: one number, a number for each type of id, or None for no limit.

An id's type is what stands before its first colon. One number means the same as {"": number}.
"""


@dataclass(frozen=True)
class Source:
    """The description of one stream of edges. An edge is live while any source gives it.

    Raises:
        ValueError: If both `counted` and `rows` are set.

    >>> CoreMaintainer(timed=True).rules.sources
    (Source(counted=False, timed=True, rows=False),)
    """

    counted: bool = False
    """Whether an edge stays until it has been removed as often as it was inserted."""
    timed: bool = False
    """Whether its edges, or rows, remember when they were last seen, and so can expire."""
    rows: bool = False
    """Whether it is a table, whose events replace all the edges of one row at a time."""

    def __post_init__(self) -> None:
        if self.counted and self.rows:
            raise ValueError("rows already count their edges; pass counted or rows, not both")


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


def by_type(limits: Limits, name: str) -> dict[str, int]:
    """Return limits as a dict, sorted by type. Raise a ValueError about `name` if one is bad."""
    if limits is None:
        return {}
    typed = dict(limits) if isinstance(limits, Mapping) else {"": limits}
    for kind, limit in typed.items():
        if not isinstance(kind, str) or ":" in kind:
            raise ValueError(f'{name}: a type is a string with no colon, or "", not {kind!r}')
        kind.encode()  # which raises a ValueError unless it can be stored
        is_whole = isinstance(limit, int | np.integer) and not isinstance(limit, bool)
        if not (is_whole and 1 <= limit <= MAX_LIMIT):
            raise ValueError(f"{name} is an integer from 1 to {MAX_LIMIT}, not {limit!r}")
    return {kind: int(typed[kind]) for kind in sorted(typed)}
