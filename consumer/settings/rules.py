"""Defines `GraphRules`, the settings that decide what a graph holds and which rings it has."""

from collections.abc import Iterable
from dataclasses import dataclass, field, fields, replace
from typing import Any

from consumer.settings.groups import Pruning, Rings, Semantics
from consumer.values.errors import SettingsError
from consumer.values.setting_kinds import duration_text
from maintainer import IgnoreList, Rules, Together
from maintainer import Source as SourceKind


@dataclass(frozen=True)
class SourceRule:
    """The rule by which one source's edges come and go."""

    edges: str = "set"
    """As --edges has it: set, counted or rows."""
    window_ms: int = 0
    """The length of the source's window, or 0 without one."""
    min_count: int = 1
    within_ms: int | None = None
    """--within, or None unless the source has --together."""
    max_crowd: int = Semantics.max_crowd

    @staticmethod
    def of(semantics: Semantics) -> "SourceRule":
        rule = SourceRule(semantics.edges, semantics.window_ms, semantics.min_count)
        if semantics.within is None:
            return rule
        within_ms = round(semantics.within * 1000)
        return replace(rule, within_ms=within_ms, max_crowd=semantics.max_crowd)

    @property
    def lateness_ms(self) -> int:
        """How far behind event time a record is late, or 0 if the source has no use for times."""
        if self.within_ms is None:
            return self.window_ms
        return min(self.window_ms or Together.grace, Together.grace)

    def earning_flags(self) -> dict[str, str]:
        """Return the flags by which its edges are earned, as text. One that is not set is empty."""
        acts = self.within_ms is not None
        return {
            "--together": "set" if acts else "",
            "--within": duration_text((self.within_ms or 0) / 1000) if acts else "",
            "--max-crowd": str(self.max_crowd) if acts else "",
            "--min-count": str(self.min_count),
        }

    def for_maintainer(self) -> SourceKind:
        together = None if self.within_ms is None else Together(self.within_ms, self.max_crowd)
        counted, rows = self.edges == "counted", self.edges == "rows"
        return SourceKind(counted, bool(self.window_ms), rows, self.min_count, together)


def live_rule(flag: str, default: Any) -> Any:
    """Declare a rule that can change on a live application, and name its flag for the log."""
    if default is dict:
        return field(default_factory=dict, metadata={"flag": flag})
    return field(default=default, metadata={"flag": flag})


@dataclass(frozen=True)
class GraphRules:
    """Which edges count, and which parts of the graph are rings.

    Every checkpoint stores the rules. When a worker starts to lead with other rules than the stored
    ones, it changes the graph to suit them, and the journal makes every standby do the same.
    """

    sources: tuple[SourceRule | None, ...] = (SourceRule(),)
    """The rule of each source, by its number. None holds the place of one that was dropped."""
    scoped: bool = False
    """Whether the graph is many graphs, by --graph-field. Ids then start with a graph's name."""
    ring_core: int = live_rule("--ring-core", 0)
    ignore: str = live_rule("--ignore", "")
    """The digest of the ignore list. The list itself can be large, and is not stored."""
    max_degree: dict[str, int] = live_rule("--max-degree", dict)
    ring_min_size: dict[str, int] = live_rule("--ring-min-size", dict)
    evidence: bool = live_rule("--ring-evidence", False)
    max_time_jump_ms: int = field(default=int(Semantics.max_time_jump * 1000), compare=False)
    """This only guards event time against input to come, so a change of it needs no event."""
    links: bool = live_rule("--ring-links", False)

    @staticmethod
    def of(
        sources: Iterable[Semantics | None],
        pruning: Pruning | None = None,
        rings: Rings | None = None,
        ignored: IgnoreList | None = None,
    ) -> "GraphRules":
        """Return the rules that these settings ask for. `sources` has None for a dropped one."""
        sources, pruning, rings = list(sources), pruning or Pruning(), rings or Rings()
        first = next(filter(None, sources))
        return GraphRules(
            sources=tuple(SourceRule.of(own) if own else None for own in sources),
            scoped=bool(first.graph_field),
            ring_core=rings.ring_core,
            ignore=ignored.digest if ignored else "",
            max_degree=_limits_by_type(pruning.max_degree, "--max-degree"),
            ring_min_size=_limits_by_type(rings.ring_min_size, "--ring-min-size"),
            evidence=rings.ring_evidence or rings.ring_links,
            links=rings.ring_links,
            max_time_jump_ms=int(first.max_time_jump * 1000),
        )

    @property
    def windows_ms(self) -> list[int]:
        """Each source's window, or 0 for one that has none."""
        return [source.window_ms if source else 0 for source in self.sources]

    @property
    def window_ms(self) -> int:
        """The shortest window, or 0 if no source has one."""
        return min(filter(None, self.windows_ms), default=0)

    @property
    def latenesses_ms(self) -> list[int]:
        """Each source's `SourceRule.lateness_ms`. Those that have one move event time."""
        return [source.lateness_ms if source else 0 for source in self.sources]

    @property
    def lateness_ms(self) -> int:
        """The least of those, or 0 if the graph keeps no event time."""
        return min(filter(None, self.latenesses_ms), default=0)

    @property
    def has_actions(self) -> bool:
        """Whether any source has --together."""
        return any(source and source.within_ms is not None for source in self.sources)

    @property
    def has_extended_rings(self) -> bool:
        """Whether ring records have fields that their first Avro schema lacks."""
        return self.links or self.has_actions

    def for_maintainer(self) -> Rules:
        """Return the part of the rules that the library's graph enforces."""
        return Rules(
            tuple(own.for_maintainer() if own else None for own in self.sources),
            self.max_degree,
            self.ring_min_size,
            self.evidence,
            self.scoped,
            self.links and self.evidence,
        )

    def takes_an_event_from(self, before: "GraphRules") -> bool:
        """Say whether changing to these rules has a `seq` of its own. A change of K has none."""
        return replace(self, ring_core=0) != replace(before, ring_core=0)

    def by_flag(self) -> dict[str, str]:
        """Return each rule that can change as text, keyed by its flag. It is empty if not set."""
        windows = [duration_text(window / 1000) for window in self.windows_ms if window]
        live = (rule for rule in fields(self) if rule.metadata)
        return {
            "the number of sources": str(len(list(filter(None, self.sources)))),
            "--window": " and ".join(windows),
            **{rule.metadata["flag"]: _as_text(getattr(self, rule.name)) for rule in live},
            "--ignore": self.ignore and f"the list {self.ignore[:8]}",
        }

    def differences_from(self, before: "GraphRules") -> str:
        """Describe what has changed, for the log."""
        old = before.by_flag()
        return "; ".join(
            f"{flag} is {value or 'not set'}, and was {old[flag] or 'not set'}"
            for flag, value in self.by_flag().items()
            if value != old[flag]
        )


def _as_text(value: Any) -> str:
    """Format a rule's value as its flag would give it, or as "" if it is not set."""
    if isinstance(value, dict):
        return " and ".join(f"{kind}:{n}" if kind else str(n) for kind, n in value.items())
    return "on" if value is True else str(value or "")


def _limits_by_type(given: Iterable[str], flag: str) -> dict[str, int]:
    """Turn texts of the form [TYPE:]N into limits by type, with "" for no type."""
    limits: dict[str, int] = {}
    for text in given:
        kind, _, number = text.rpartition(":")
        if limits.setdefault(kind, int(number)) != int(number):
            raise SettingsError(f"{flag} is given twice{f' for {kind}' if kind else ''}.")
    return dict(sorted(limits.items()))
