"""A ring at one moment: its members, and the links between them."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from consumer.records import scope
from consumer.records.citations import Citing
from consumer.values.fields import EARLIEST
from maintainer import CoreMaintainer, RingPage


class Link(NamedTuple):
    u: str
    v: str
    time: int = 0
    source: str | None = None


class Picture(NamedTuple):
    """It may have only some of the ring's `size` members and `edges` links."""

    members: list[str]
    links: list[Link]
    size: int
    edges: int

    @staticmethod
    def of_record(record: dict[str, Any]) -> "Picture":
        members = record.get("members", [])
        links = [
            Link(members[u], members[v], *cited[:2]) for u, v, *cited in record.get("links", ())
        ]
        return Picture(members, links, record["size"], record["edges"])

    @staticmethod
    def of_page(page: RingPage, maintainer: CoreMaintainer, citings: Sequence[Citing]) -> "Picture":
        scoped, links = maintainer.rules.scoped, []
        for u, v in page.edges:
            ends = sorted(scope.split(end, scoped)[-1] for end in (u, v))
            if cited := maintainer.link(u, v):
                time = cited.time if cited.time >= EARLIEST else 0
                links.append(
                    Link(ends[0], ends[1], time, citings[cited.source].source(cited.origin))
                )
            else:
                links.append(Link(ends[0], ends[1]))
        members = sorted(scope.split(held, scoped)[-1] for held in page.cores)
        return Picture(members, sorted(links), page.ring.size, page.ring.edges)
