"""The members and links of a ring at one moment, in the form that pages and exports use."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from consumer.values import scope
from consumer.values.citations import SourceName
from consumer.values.fields import EARLIEST
from maintainer import CoreMaintainer, RingPage


class Link(NamedTuple):
    """An edge between two members, with its evidence if there is any.

    `time` is in epoch milliseconds, or 0 if it is unknown. `source` cites the input record, as in
    `payments/3/9120`.
    """

    u: str
    v: str
    time: int = 0
    source: str | None = None


class Picture(NamedTuple):
    """A ring's members and links at one moment.

    `size` and `edges` count the whole ring. For a large ring, the lists may hold only a part of it,
    or nothing.
    """

    members: list[str]
    links: list[Link]
    size: int
    edges: int

    @staticmethod
    def of_record(record: dict[str, Any]) -> "Picture":
        """Build a picture from a ring record's parsed JSON."""
        members = record.get("members", [])
        links = [
            Link(members[u], members[v], *cited[:2]) for u, v, *cited in record.get("links", ())
        ]
        return Picture(members, links, record["size"], record["edges"])

    @staticmethod
    def of_page(
        page: RingPage, maintainer: CoreMaintainer, source_names: Sequence[SourceName]
    ) -> "Picture":
        """Build a picture from a page of a live ring, looking up each edge's evidence."""
        scoped, links = maintainer.rules.scoped, []
        for u, v in page.edges:
            ends = sorted(scope.split(end, scoped)[-1] for end in (u, v))
            if cited := maintainer.link(u, v):
                time = cited.time if cited.time >= EARLIEST else 0
                links.append(
                    Link(ends[0], ends[1], time, source_names[cited.source].source(cited.origin))
                )
            else:
                links.append(Link(ends[0], ends[1]))
        members = sorted(scope.split(held, scoped)[-1] for held in page.cores)
        return Picture(members, sorted(links), page.ring.size, page.ring.edges)
