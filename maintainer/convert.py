"""Conversions from and to the graphs of NetworkX, igraph, pandas and SciPy.

None of those libraries is required. Their objects are recognised by their attributes, and each
library is imported only to make one of its objects. `CoreMaintainer` documents the results.
"""

from collections.abc import Hashable
from typing import Any

import numpy as np

from maintainer.storage.image import GraphImage
from maintainer.values._pairs import edge_ends
from maintainer.values.columns import Ids, VertexId


def ends_of(source: Any) -> Ids:
    """Return a column with two ids for each edge of anything that `from_edges` takes."""
    if callable(getattr(source, "edges", None)):  # NetworkX, or a CoreMaintainer
        return edge_ends(source.edges())
    if hasattr(source, "get_edgelist"):  # igraph
        pairs = source.get_edgelist()
        if "name" not in source.vertex_attributes():
            return edge_ends(pairs)
        names = source.vs["name"]
        if len(set(names)) < len(names):
            raise ValueError("two vertices of the igraph have the same name, and would be merged")
        return edge_ends([(names[u], names[v]) for u, v in pairs])
    if hasattr(source, "tocoo"):  # SciPy
        if source.shape[0] != source.shape[-1] or len(source.shape) != 2:
            raise ValueError(f"an adjacency matrix is square, and this one is {source.shape}")
        return edge_ends(np.stack(source.nonzero(), axis=1))
    if hasattr(source, "columns") and hasattr(source, "iloc"):  # pandas
        if len(source.columns) != 2:
            raise ValueError("name the two columns: from_pandas(frame, source, target)")
        return ends_of_frame(source.set_axis([0, 1], axis=1), 0, 1)
    return edge_ends(source)


def ends_of_frame(frame: Any, source: Hashable, target: Hashable) -> Ids:
    """Return a column with two ids for each row of a data frame, from these two of its columns.

    They are read one at a time, since pandas would turn integers into floats to give both one type.
    A column of floats is read as integers if all are whole, and small enough to be exact.
    """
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
