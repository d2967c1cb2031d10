"""What decides which edges count, and which parts of the K-core are rings."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

MAX_SOURCES = 64
MAX_LIMIT = (1 << 31) - 1

Limits = int | Mapping[str, int] | None
"""One number, or one for each type of id. The key "" stands for no type."""


@dataclass(frozen=True)
class Source:
    """One stream of edges. An edge lasts while any source gives it."""

    counted: bool = False
    """An edge stays until it has been removed as often as inserted."""
    timed: bool = False
    """Its edges, or rows, remember when they were last seen, and can expire."""
    rows: bool = False
    """Its edges are those of a table's rows."""

    def __post_init__(self) -> None:
        if self.counted and self.rows:
            raise ValueError("rows already count their edges; pass counted or rows, not both")


@dataclass(frozen=True)
class Rules:
    sources: tuple[Source | None, ...] = (Source(),)
    """None holds the place of one that was dropped."""
    max_degree: Mapping[str, int] = field(default_factory=dict)
    """By type. A vertex with more neighbours is a hub. That of "" is for all other types."""
    ring_min_size: Mapping[str, int] = field(default_factory=dict)
    """The members that a ring needs of each type. That of "" counts them all."""
    evidence: bool = False
    """Each edge remembers the record that last gave it, and rings' changes cite those."""
    scoped: bool = False
    """Many graphs share the maintainer: an id is a graph's name, U+001F, and the id proper."""

    def __post_init__(self) -> None:
        if not any(self.sources) or len(self.sources) > MAX_SOURCES:
            raise ValueError(f"a graph has from 1 to {MAX_SOURCES} sources")
        for name in ("max_degree", "ring_min_size"):
            object.__setattr__(self, name, by_type(getattr(self, name), name))

    @property
    def has_one_source(self) -> bool:
        return len(self.sources) == 1


def by_type(limits: Limits, name: str) -> dict[str, int]:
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
