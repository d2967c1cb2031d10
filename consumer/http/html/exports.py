"""Exports a ring's members and links, as CSV for a spreadsheet and as GraphML for Gephi."""

import csv
import io
from collections.abc import Iterable
from xml.etree.ElementTree import Element, SubElement, tostring

from consumer.http.html.picture import Picture
from consumer.values.text import printable, spreadsheet_text, type_of
from consumer.values.times import utc_text

# The GraphML attributes, and the kind of element that has each.
_KEYS = {"label": "node", "type": "node", "time": "edge", "record": "edge"}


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
