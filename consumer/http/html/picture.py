"""Holds a ring's members and links at one moment, and exports them.

Pages and reports draw a `Picture`. The exports are CSV for a spreadsheet and GraphML for Gephi.
"""

import csv
import io
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element, SubElement, tostring

from consumer.values import scope
from consumer.values.citations import SourceName
from consumer.values.fields import EARLIEST
from consumer.values.text import printable, spreadsheet_text, type_of
from consumer.values.times import utc_text
from maintainer import CoreMaintainer, RingPage

# The GraphML attributes, and the kind of element that has each.
_KEYS = {"label": "node", "type": "node", "time": "edge", "record": "edge"}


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


def members_csv(picture: Picture) -> bytes:
    rows = ([spreadsheet_text(name), spreadsheet_text(type_of(name))] for name in picture.members)
    return _csv([["vertex", "type"], *rows])


def links_csv(picture: Picture) -> bytes:
    rows = (
        [spreadsheet_text(u), spreadsheet_text(v), utc_text(time), spreadsheet_text(source)]
        for u, v, time, source in picture.links
    )
    return _csv([["u", "v", "time", "source"], *rows])


def graphml(picture: Picture) -> bytes:
    root = Element("graphml", xmlns="http://graphml.graphdrawing.org/xmlns")
    for name, owner in _KEYS.items():
        SubElement(
            root, "key", {"id": name, "for": owner, "attr.name": name, "attr.type": "string"}
        )
    graph = SubElement(root, "graph", edgedefault="undirected")
    ids = {name: f"n{number}" for number, name in enumerate(picture.members)}
    for name, node in ids.items():
        _describe(SubElement(graph, "node", id=node), label=name, type=type_of(name))
    for u, v, time, source in picture.links:
        _describe(
            SubElement(graph, "edge", source=ids[u], target=ids[v]),
            time=utc_text(time),
            record=source,
        )
    return tostring(root, "utf-8", xml_declaration=True)


def _describe(element: Element, **values: str | None) -> None:
    """Add a GraphML `data` child to the element for each value that is not empty."""
    for key, value in values.items():
        if value:
            # XML has no way to write control characters, U+FFFE or U+FFFF.
            text = printable(value).replace("\ufffe", r"\ufffe").replace("\uffff", r"\uffff")
            SubElement(element, "data", key=key).text = text


def _csv(rows: Iterable[Iterable[object]]) -> bytes:
    """Return rows as CSV, with the byte order mark by which a spreadsheet recognises UTF-8."""
    text = io.StringIO()
    csv.writer(text).writerows(rows)
    return text.getvalue().encode("utf-8-sig")
