"""Notices when one ring has swallowed the K-core, and finds what holds it together."""

from typing import NamedTuple

from consumer.values import scope
from consumer.values.text import excerpt
from maintainer import CoreMaintainer

_LEAST_SIZE = 100  # a smaller ring can be reviewed whole
_NAMED = 5  # how many of its members the advice names


class GiantRing(NamedTuple):
    """Describes a ring that holds so much of the K-core that it says little."""

    ring: int
    size: int
    k: int
    k_core_size: int
    busiest: list[tuple[str, int]]
    """The members with the most neighbours, and how many each has."""

    def advice(self) -> str:
        """Return a warning that names the ring's busiest members, and the flags that help."""
        names = ", ".join(
            f"{excerpt(name)} ({degree:,} neighbours)" for name, degree in self.busiest
        )
        return (
            f"Ring {self.ring} holds {self.size:,} of the {self.k_core_size:,} vertices in the "
            f"{self.k}-core, so it says little. What holds it together most: {names}. If everyone "
            "shares those, see --ignore and --max-degree; `corestream tune` finds values for them"
        )


def giant_ring(maintainer: CoreMaintainer) -> GiantRing | None:
    """Return the ring that has over half of the K-core's vertices, unless it is small."""
    k = maintainer.ring_core
    largest = int(maintainer.ring_sizes.max(initial=0)) if k else 0
    k_core_size = sum(size for core, size in maintainer.histogram().items() if core >= k)
    if largest <= max(_LEAST_SIZE, k_core_size // 2):
        return None
    (ring,) = maintainer.rings(limit=1)
    busiest = [
        (scope.split(held, maintainer.rules.scoped)[-1], degree)
        for held, degree in maintainer.busiest_members(ring.id, _NAMED).items()
    ]
    return GiantRing(ring.id, ring.size, k, k_core_size, busiest)
