"""Between ids as users see them, a graph and a vertex, and ids as the maintainer holds them."""

from consumer.records._event_writer import vertex_id
from consumer.values.fields import GRAPH_SEPARATOR
from maintainer import VertexId


def prefix_of(graph: str | None) -> str:
    return "" if graph is None else graph + GRAPH_SEPARATOR


def join(graph: str | None, vertex: str) -> VertexId:
    return vertex_id(vertex) if graph is None else prefix_of(graph) + vertex


def split(held: VertexId, scoped: bool) -> list[str]:
    """The vertex, after its graph if `scoped`."""
    return str(held).split(GRAPH_SEPARATOR, 1) if scoped else [str(held)]
