"""Reads the node-link JSON of NetworkX and D3 as a table of its links.

{"nodes": [{"id": "a"}, {"id": "b"}], "links": [{"source": "a", "target": "b"}]}
"""

import json
from collections.abc import Iterator
from typing import Any

from consumer.values.errors import BadFileError

SIGN = rb'\A\s*\{[^\n]{0,200}?\s*"(directed|multigraph|nodes)"\s*:\s*(\[|true|false)'
"""A regular expression that matches the start of such a file."""


def link_rows(data: bytes, labels: bool | None) -> Iterator[list[Any]]:
    """Yield a header, and then a row for each link: its two ends, and its other values as text."""
    try:
        graph = json.loads(data)
        nodes, links = graph["nodes"], graph["links"] if "links" in graph else graph["edges"]
        ends = [_text(link[end]) for link in links for end in ("source", "target")]
        names = _names(nodes, ends, labels)
        others = dict.fromkeys(
            key for link in links for key in link if key not in ("source", "target")
        )
    except (AttributeError, KeyError, RecursionError, TypeError, ValueError) as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else error
        raise BadFileError(
            f"it seems to be node-link JSON, and cannot be read as that: {cause}"
        ) from None
    yield ["source", "target", *others]
    for link, u, v in zip(links, ends[::2], ends[1::2], strict=True):
        yield [names[u], names[v], *(_plain(link.get(key)) for key in others)]


def _names(nodes: list[Any], ends: list[str], labels: bool | None) -> dict[str, str]:
    """Return the name of each node, keyed by the JSON text by which links refer to it.

    Links refer to nodes by id, or by their index in `nodes` if no link's end could be an id.
    """
    found = {_text(node["id"]): node for node in nodes if "id" in node}
    if not {name.strip('"') for name in found} & {end.strip('"') for end in ends}:
        found = {str(at): node for at, node in enumerate(nodes)}
    if unknown := set(ends) - found.keys():
        raise ValueError(f"a link ends in {min(unknown)}, which is not one of its nodes")
    keys = ("label", "name") if labels else ("id", "name")
    names = {
        end: _plain(next((node[key] for key in keys if key in node), None if labels else end))
        for end, node in found.items()
    }
    if "" in names.values() or len(set(names.values())) < len(nodes):
        raise ValueError(f"its nodes do not each have their own {keys[0]}; see --labels")
    return names


def _text(value: Any) -> str:
    """Return a value's JSON text, which keeps the ids 1 and "1" apart."""
    return json.dumps(value, ensure_ascii=False)


def _plain(value: Any) -> str:
    """Return a value as a cell: a string as it is, null as empty, and anything else as JSON."""
    return "" if value is None else value if isinstance(value, str) else _text(value)
