"""Works out a ring's members and links from its records, and sums up its members."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from consumer.values.text import type_of

Record = dict[str, Any]
"""A record of the ring topic, parsed."""

_MOST_TYPES = 4  # that a summary names


class Link(NamedTuple):
    """An edge between two members, with its evidence if there is any.

    `time` is in epoch milliseconds, or 0 if it is unknown. `source` cites the input record, as in
    `payments/3/9120`. For a meeting of two actors, `earlier` cites the other record.
    """

    u: str
    v: str
    time: int = 0
    source: str | None = None
    earlier: str | None = None


def evidence_in(record: Record) -> list[Link]:
    """Return the `links` of one record, which has none unless it lists its members."""
    members = record.get("members", [])
    return [Link(members[u], members[v], *cited) for u, v, *cited in record.get("links", ())]


class RingState:
    """One ring's members and links, as far as the records that were added so far give them."""

    def __init__(self) -> None:
        self.members: set[str] = set()
        self._links: defaultdict[str, dict[str, Link]] = defaultdict(dict)  # under both ends
        self._latest: Record = {}

    def add(self, record: Record) -> None:
        """Apply the ring's next record."""
        if record.get("relinked") or "linked" not in record:
            self._links.clear()
        for member in record["left"]:
            self.members.discard(member)
            for other in self._links.pop(member, ()):
                del self._links[other][member]
        self.members.update(record["joined"])
        for u, v in record.get("unlinked", ()):
            self._links[u].pop(v, None)
            self._links[v].pop(u, None)
        for items in record.get("linked", ()):
            link = Link(*items)
            self._links[link.u][link.v] = self._links[link.v][link.u] = link
        self._latest = record

    def links(self) -> list[Link]:
        """Return the links that are known, sorted. They are all if there are `edges` of them."""
        listed = [link for u, own in self._links.items() for link in own.values() if link.u == u]
        return max(sorted(listed), evidence_in(self._latest), key=len)


def types_of(members: Iterable[str]) -> dict[str, int]:
    """Count members by type, the commonest first. The type "" counts those that have none."""
    counts = Counter(map(type_of, members))
    return dict(sorted(counts.items(), key=lambda item: (-item[1], item[0])))


def summary(types: Mapping[str, int], watched: int = 0) -> str:
    """Describe members in words such as "12 users, 3 devices, 2 cards; 2 watched"."""
    named = [(kind, count) for kind, count in types.items() if kind][:_MOST_TYPES]
    if others := sum(types.values()) - sum(count for _, count in named):
        named.append(("other" if named else "member", others))
    text = ", ".join(f"{count:,} {_plural(kind) if count > 1 else kind}" for kind, count in named)
    return f"{text}; {watched:,} watched" if watched else text


def _plural(noun: str) -> str:
    if noun.endswith("ss"):
        return noun + "es"
    return noun if noun.endswith("s") else noun + "s"
