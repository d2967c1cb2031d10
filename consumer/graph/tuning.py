"""The settings that may change on a graph that has edges."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace

from consumer.errors import SettingsError
from consumer.settings import Pruning, Rings, Semantics, duration_text
from consumer.values.id_lists import read_id_list
from maintainer import IgnoreList, Rules


@dataclass(frozen=True)
class Tuning:
    ring_core: int = 0
    window_ms: int = 0
    ignore: str = ""
    """The digest of the list."""
    max_degree: dict[str, int] = field(default_factory=dict)
    ring_min_size: dict[str, int] = field(default_factory=dict)
    evidence: bool = False

    @staticmethod
    def of(semantics: Semantics, pruning: Pruning, rings: Rings, ignored: IgnoreList) -> "Tuning":
        return Tuning(
            rings.ring_core,
            semantics.window_ms,
            ignored.digest,
            limits_by_type(pruning.max_degree, "--max-degree"),
            limits_by_type(rings.ring_min_size, "--ring-min-size"),
            rings.ring_evidence,
        )

    def applied_to(self, rules: Rules) -> Rules:
        return replace(
            rules,
            max_degree=self.max_degree,
            ring_min_size=self.ring_min_size,
            evidence=self.evidence,
        )

    def takes_an_event_from(self, before: "Tuning") -> bool:
        """A change of K alone has no `seq` of its own."""
        return replace(self, ring_core=0) != replace(before, ring_core=0)

    def by_flag(self) -> dict[str, str]:
        return {
            "--window": duration_text(self.window_ms / 1000) if self.window_ms else "",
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
