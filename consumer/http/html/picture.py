"""Holds a ring's members and links at one moment, and exports them.

Pages and reports draw a `Picture`. The exports are CSV for a spreadsheet and GraphML for Gephi.
"""

import csv
import io
from collections.abc import Iterable, Sequence
from itertools import chain
from typing import NamedTuple
from xml.etree.ElementTree import Element, SubElement, tostring

from consumer.values import scope
from consumer.values.citations import SourceName
from consumer.values.fields import EARLIEST
from consumer.values.ring_state import Link
from consumer.values.text import printable, spreadsheet_text, type_of
from consumer.values.times import utc_text
from maintainer import CoreMaintainer, Meeting, RingPage

# The GraphML attributes, and the kind of element that has each.
_KEYS = {"label": "node", "type": "node", "time": "edge", "record": "edge", "earlier": "edge"}


class Picture(NamedTuple):
    """A ring's members and links at one moment.

    `size` and `edges` count the whole ring. The lists may hold only a part of it, or nothing, and
    whatever shows them must then say so.
    """

    members: list[str]
    links: list[Link]
    size: int
    edges: int

    @property
    def has_all_members(self) -> bool:
        return len(self.members) == self.size

    @property
    def has_all_links(self) -> bool:
        return len(self.links) == self.edges

    @property
    def has_guarded_ids(self) -> bool:
        """Whether a CSV for spreadsheets has to alter any id."""
        return any(spreadsheet_text(name) != name for name in self.members)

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
                name = source_names[cited.source]
                earlier = cited.earlier if isinstance(cited, Meeting) else None
                links.append(
                    Link(ends[0], ends[1], time, name.source(cited.origin), name.source(earlier))
                )
            else:
                links.append(Link(ends[0], ends[1]))
        members = sorted(scope.split(held, scoped)[-1] for held in page.cores)
        return Picture(members, sorted(links), page.ring.size, page.ring.edges)


def members_csv(picture: Picture, raw: bool = False) -> bytes:
    """Return the members as CSV. Unless it is `raw`, ids are guarded against spreadsheets."""
    cell = str if raw else spreadsheet_text
    rows = ([cell(name), cell(type_of(name))] for name in picture.members)
    return _csv([["vertex", "type"], *rows], raw)


def links_csv(picture: Picture, raw: bool = False) -> bytes:
    """Return the links as CSV, as `members_csv` does the members."""
    cell = str if raw else spreadsheet_text
    rows: list[list[object]] = [["u", "v", "time", "source", "earlier"]]
    for u, v, time, source, earlier in picture.links:
        rows.append([cell(u), cell(v), utc_text(time), cell(source or ""), cell(earlier or "")])
    has_meetings = any(link.earlier for link in picture.links)
    return _csv(rows if has_meetings else (row[:-1] for row in rows), raw)


def graphml(picture: Picture, raw: bool = False) -> bytes:
    """Return the ring as GraphML, which needs no guard, so `raw` changes nothing."""
    root = Element("graphml", xmlns="http://graphml.graphdrawing.org/xmlns")
    for name, owner in _KEYS.items():
        SubElement(
            root, "key", {"id": name, "for": owner, "attr.name": name, "attr.type": "string"}
        )
    graph = SubElement(root, "graph", edgedefault="undirected")
    names = dict.fromkeys(chain(picture.members, *(link[:2] for link in picture.links)))
    ids = {name: f"n{number}" for number, name in enumerate(names)}
    for name, node in ids.items():
        _describe(SubElement(graph, "node", id=node), label=name, type=type_of(name))
    for u, v, time, source, earlier in picture.links:
        _describe(
            SubElement(graph, "edge", source=ids[u], target=ids[v]),
            time=utc_text(time),
            record=source,
            earlier=earlier,
        )
    return tostring(root, "utf-8", xml_declaration=True)


def _describe(element: Element, **values: str | None) -> None:
    """Add a GraphML `data` child to the element for each value that is not empty."""
    for key, value in values.items():
        if value:
            # XML has no way to write control characters, U+FFFE or U+FFFF.
            text = printable(value).replace("\ufffe", r"\ufffe").replace("\uffff", r"\uffff")
            SubElement(element, "data", key=key).text = text


def _csv(rows: Iterable[Iterable[object]], raw: bool) -> bytes:
    """Return rows as CSV. A spreadsheet needs a byte order mark to recognise UTF-8."""
    text = io.StringIO()
    csv.writer(text).writerows(rows)
    return text.getvalue().encode("utf-8" if raw else "utf-8-sig")
