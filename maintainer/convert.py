"""Edges from and to other libraries' graphs. Each library is imported only when it is needed."""

from collections.abc import Hashable
from typing import Any

import numpy as np

from maintainer.storage.image import GraphImage
from maintainer.values._pairs import edge_ends
from maintainer.values.columns import Ids, VertexId


def ends_of(source: Any) -> Ids:
    """Two ids for each edge of pairs, an array, a sparse matrix, or another library's graph."""
    if callable(getattr(source, "edges", None)):
        return edge_ends(source.edges())
    if hasattr(source, "get_edgelist"):
        pairs = source.get_edgelist()
        if "name" not in source.vertex_attributes():
            return edge_ends(pairs)
        names = source.vs["name"]
        if len(set(names)) < len(names):
            raise ValueError("two vertices of the igraph have the same name, and would be merged")
        return edge_ends([(names[u], names[v]) for u, v in pairs])
    if hasattr(source, "tocoo"):
        if source.shape[0] != source.shape[-1] or len(source.shape) != 2:
            raise ValueError(f"an adjacency matrix is square, and this one is {source.shape}")
        return edge_ends(np.stack(source.nonzero(), axis=1))
    if hasattr(source, "columns") and hasattr(source, "iloc"):
        if len(source.columns) != 2:
            raise ValueError("name the two columns: from_pandas(frame, source, target)")
        return ends_of_frame(source.set_axis([0, 1], axis=1), 0, 1)
    return edge_ends(source)


def ends_of_frame(frame: Any, source: Hashable, target: Hashable) -> Ids:
    """A column at a time, since pandas would turn integers into floats to share one type."""
    sides = []
    for name in (source, target):
        if frame[name].isna().any():
            raise ValueError(f"column {name!r} has missing values; drop those rows first")
        side = frame[name].to_numpy()
        if (
            side.dtype.kind == "f"
            and ((side % 1 == 0) & (abs(side) < 2 ** np.finfo(side.dtype).nmant)).all()
        ):
            side = side.astype(np.int64)
        sides.append(side)
    alike = sides[0].dtype == sides[1].dtype
    return edge_ends(np.stack(sides if alike else [side.astype(object) for side in sides], axis=1))


def to_networkx(image: GraphImage, cores: dict[VertexId, int]) -> Any:
    import networkx

    graph = networkx.Graph()
    graph.add_nodes_from((vertex, {"core": core}) for vertex, core in cores.items())
    graph.add_edges_from(image.ids.to_array()[image.edges].tolist())
    return graph


def to_igraph(image: GraphImage, cores: dict[VertexId, int]) -> Any:
    import igraph

    names = image.ids.to_array().tolist()
    attributes = {"name": names, "core": [cores[name] for name in names]}
    return igraph.Graph(len(names), image.edges.tolist(), vertex_attrs=attributes)


def to_pandas(image: GraphImage) -> Any:
    import pandas

    ends = image.ids.to_array()[image.edges]
    columns = {
        "source": ends[:, 0],
        "target": ends[:, 1],
        "count": image.counts,
        "seen": image.seen,
    }
    return pandas.DataFrame(
        {name: column for name, column in columns.items() if column is not None}
    )


def to_scipy(image: GraphImage) -> tuple[Any, list[VertexId]]:
    from scipy.sparse import coo_array

    both_ways, size = np.concatenate([image.edges, image.edges[:, ::-1]]), len(image.ids)
    matrix = coo_array((np.ones(len(both_ways), np.int64), tuple(both_ways.T)), shape=(size, size))
    return matrix.tocsr(), image.ids.to_array().tolist()
