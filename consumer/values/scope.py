"""Converts between a graph and a vertex, as users see them, and the maintainer's one id.

With --graph-field, many graphs share one maintainer. Its ids are then scoped: each is the graph's
name, GRAPH_SEPARATOR and the vertex. Otherwise `graph` is None.
"""

from consumer.values._event_writer import vertex_id
from consumer.values.fields import GRAPH_SEPARATOR
from maintainer import VertexId


def prefix_of(graph: str | None) -> str:
    """Return the text that all of a graph's ids start with."""
    return "" if graph is None else graph + GRAPH_SEPARATOR


def join(graph: str | None, vertex: str) -> VertexId:
    """Return the maintainer's id for a vertex of a graph."""
    return vertex_id(vertex) if graph is None else prefix_of(graph) + vertex


def split(held: VertexId, scoped: bool) -> list[str]:
    """Return a maintainer's id as `[graph, vertex]` if `scoped`, and otherwise as `[vertex]`."""
    return str(held).split(GRAPH_SEPARATOR, 1) if scoped else [str(held)]
