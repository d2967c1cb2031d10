"""Lists the values of --min-count and --within to try, and lays them over the given rules."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product

from consumer.settings import GraphRules, Source

COUNTS = (0, 2, 3, 5)
"""The values of --min-count to try, with 0 for none."""
WITHINS_MS = (60_000, 10_000, 600_000)
"""The values of --within to try. The input is first read under the first."""


@dataclass(frozen=True)
class Earning:
    """The numbers of the sources whose --min-count, and whose --within, the user left open."""

    open_counts: Sequence[int] = ()
    open_withins: Sequence[int] = ()

    @staticmethod
    def of(sources: Sequence[Source]) -> "Earning":
        given = list(enumerate(source.semantics for source in sources))
        return Earning(
            [number for number, own in given if "min_count" in own.defaulted],
            [n for n, own in given if "within" in own.defaulted and own.within is not None],
        )

    def tried(self) -> list[tuple[int, int]]:
        """Return each pair of a count and a length to try. A 0 leaves a flag as it was given."""
        counts = COUNTS if self.open_counts else (0,)
        return list(product(counts, WITHINS_MS if self.open_withins else (0,)))

    def over(self, rules: GraphRules, min_count: int, within_ms: int) -> GraphRules:
        """Return the rules with one of those pairs on each source that is open."""
        sources = list(rules.sources)
        for number, rule in enumerate(sources):
            if rule and min_count and number in self.open_counts:
                rule = replace(rule, min_count=min_count)
            if rule and within_ms and number in self.open_withins:
                rule = replace(rule, within_ms=within_ms)
            sources[number] = rule
        return replace(rules, sources=tuple(sources))
