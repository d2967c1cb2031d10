"""The settings that may change on a graph that has edges."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace

from consumer.settings import Pruning, Rings, Semantics, SourceRule, duration_text
from consumer.values.errors import SettingsError
from consumer.values.id_lists import read_id_list
from maintainer import IgnoreList, Rules, Source


@dataclass(frozen=True)
class Tuning:
    sources: tuple[SourceRule | None, ...]
    ring_core: int = 0
    ignore: str = ""
    """The digest of the list."""
    max_degree: dict[str, int] = field(default_factory=dict)
    ring_min_size: dict[str, int] = field(default_factory=dict)
    evidence: bool = False

    @staticmethod
    def of(semantics: Semantics, pruning: Pruning, rings: Rings, ignored: IgnoreList) -> "Tuning":
        return Tuning(
            semantics.source_rules,
            rings.ring_core,
            ignored.digest,
            limits_by_type(pruning.max_degree, "--max-degree"),
            limits_by_type(rings.ring_min_size, "--ring-min-size"),
            rings.ring_evidence,
        )

    @property
    def has_window(self) -> bool:
        return any(source and source.window_ms for source in self.sources)

    def applied_to(self, rules: Rules) -> Rules:
        sources = tuple(
            Source(s.edges == "counted", bool(s.window_ms), s.edges == "rows") if s else None
            for s in self.sources
        )
        return Rules(sources, self.max_degree, self.ring_min_size, self.evidence, rules.scoped)

    def takes_an_event_from(self, before: "Tuning") -> bool:
        """A change of K alone has no `seq` of its own."""
        return replace(self, ring_core=0) != replace(before, ring_core=0)

    def by_flag(self) -> dict[str, str]:
        live = [source for source in self.sources if source]
        windows = [duration_text(source.window_ms / 1000) for source in live if source.window_ms]
        return {
            "the number of sources": str(len(live)),
            "--window": " and ".join(windows),
            "--ring-core": str(self.ring_core or ""),
            "--ignore": f"the list {self.ignore[:8]}" if self.ignore else "",
            "--max-degree": " and ".join(limit_texts(self.max_degree)),
            "--ring-min-size": " and ".join(limit_texts(self.ring_min_size)),
            "--ring-evidence": "on" if self.evidence else "",
        }

    def differences_from(self, before: "Tuning") -> str:
        old = before.by_flag()
        return "; ".join(
            f"{flag} is {value or 'not set'}, and was {old[flag] or 'not set'}"
            for flag, value in self.by_flag().items()
            if value != old[flag]
        )


def limits_by_type(given: Iterable[str], flag: str) -> dict[str, int]:
    """From texts of the form [TYPE:]N."""
    limits: dict[str, int] = {}
    for text in given:
        kind, _, number = text.rpartition(":")
        if limits.setdefault(kind, int(number)) != int(number):
            raise SettingsError(f"{flag} is given twice{f' for {kind}' if kind else ''}.")
    return dict(sorted(limits.items()))


def limit_texts(limits: dict[str, int]) -> list[str]:
    return [f"{kind}:{limit}" if kind else str(limit) for kind, limit in limits.items()]


def ignore_list(pruning: Pruning) -> IgnoreList:
    patterns = list(pruning.ignore)
    if pruning.ignore_file:
        patterns += read_id_list(pruning.ignore_file, "--ignore-file")
    try:
        return IgnoreList(patterns)
    except ValueError as error:
        raise SettingsError(f"--ignore or --ignore-file: {error}.") from None
