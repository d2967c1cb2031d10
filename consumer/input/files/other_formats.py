"""Converts GML, GraphML, GEXF, Pajek and Parquet files to CSV.

NetworkX reads the first three, and Arrow reads Parquet. Each is handed on as a CSV table, so that
columns are chosen and read in one way.
"""

import csv
import io
import logging
import re
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from typing import IO, Any

from consumer.values.errors import BadFileError

log = logging.getLogger(__name__)

PARQUET = b"PAR1\x15"
"""The first bytes of a Parquet file."""
_SIGNATURES = {
    "GraphML": rb"\A\s*<.*?<graphml\b|\A\s*<graphml\b",
    "GEXF": rb"\A\s*<.*?<gexf\b|\A\s*<gexf\b",
    "GML": rb"^\s*graph\s*\[\s",
    "Pajek": rb"(?i)^\*vertices\s+\d",
}
_UNSUPPORTED = {
    "XML": rb"\A\s*<[?!]\w",
    "Graphviz's DOT": rb"^\s*(strict\s+)?(di)?graph\b[^\n,\t]*\{",
    "UCINET's DL": rb"(?i)\A\s*dl\s+n\s*=",
    "GDF": rb"(?i)\A\s*nodedef>",
    "LEDA": rb"^LEDA\.GRAPH",
}


def name_of(head: bytes) -> str | None:
    """Return the name of the graph format that a file's first bytes show, or None for a table.

    Raise BadFileError for a format that is recognised but cannot be read.
    """
    for name, signature in _SIGNATURES.items():
        if re.search(signature, head[:8192], re.M | re.S):
            return name
    for name, signature in _UNSUPPORTED.items():
        if re.search(signature, head[:2048], re.M):
            raise BadFileError(
                f"it is {name}, which is not read; export its edges as CSV or GraphML"
            )
    return None


def graph_edges(name: str, data: bytes, labels: bool | None) -> Iterable[tuple[Any, Any]]:
    """Return the edges of a whole file in the format `name`.

    `labels` is True to name nodes by their labels, False to name them by their ids, and None if the
    user has not said. None means ids, except that GML whose labels differ from its ids is refused.
    """
    try:
        import networkx
    except ImportError:
        raise BadFileError(f"it is {name}, which needs NetworkX: pip install '.[files]'") from None
    try:
        if name == "GML":
            # Declare a multigraph, so that an edge may repeat, as it does in well-known files.
            text = re.sub(
                r"(?m)^(\s*graph\s*\[)",
                r"\1 multigraph 1 ",
                re.sub(r"multigraph\s+\d", "", data.decode()),
                count=1,
            )
            graph = networkx.parse_gml(text, label="id")
            names = {node: (node, label) for node, label in graph.nodes(data="label")}
        elif name == "Pajek":
            return _pajek(data.decode(), labels)
        else:
            read = networkx.read_graphml if name == "GraphML" else networkx.read_gexf
            graph = read(io.BytesIO(re.sub(rb"\A\s*<\?xml[^>]*\?>", b"", data)))
            names = {n: (n, d.get("label", d.get("name"))) for n, d in graph.nodes(data=True)}
    except Exception as error:  # its parsers raise many kinds
        raise BadFileError(f"it is {name}, and cannot be read as that: {error}") from None
    if name == "GML" and labels is None and any(str(a) != str(b or a) for a, b in names.values()):
        raise BadFileError(
            "it is GML, whose nodes have both ids and labels; pass --labels or --no-labels"
        )
    return _named(graph.edges(), {node: pair[bool(labels)] for node, pair in names.items()})


def _pajek(text: str, labels: bool | None) -> Iterable[tuple[Any, Any]]:
    """Return the edges of a Pajek file.

    NetworkX is not used, as it merges vertices that share a label, and does not read *Edgeslist or
    *Arcslist.
    """
    names, edges, section, row = {}, [], "", 0
    for cells in csv.reader(
        text.replace("\t", " ").splitlines(), delimiter=" ", skipinitialspace=True
    ):
        if not (cells := [cell for cell in cells if cell]) or cells[0].startswith("%"):
            continue
        if cells[0].startswith("*"):
            section, row = cells[0].lower(), 0
        elif section == "*vertices":
            names[cells[0]] = cells[1] if cells[1:] else None
        elif section in ("*edges", "*arcs"):
            edges.append((cells[0], cells[1]))
        elif section in ("*edgeslist", "*arcslist"):
            edges += [(cells[0], other) for other in cells[1:]]
        elif section == "*matrix":
            row += 1
            edges += [(str(row), str(at)) for at, cell in enumerate(cells, 1) if float(cell)]
    return _named(edges, {v: names.get(v) for edge in edges for v in edge}) if labels else edges


def _named(edges: Iterable[tuple[Any, Any]], names: dict[Any, Any]) -> Iterable[tuple[Any, Any]]:
    """Return the edges with their nodes renamed, after checking that each has its own name."""
    if None in names.values() or len(set(map(str, names.values()))) < len(names):
        raise BadFileError("its nodes do not each have a label of their own; pass --no-labels")
    return ((names[u], names[v]) for u, v in edges)


def as_csv(edges: Iterable[tuple[Any, Any]]) -> Iterator[bytes]:
    """Yield edges as blocks of CSV, under the header `source,target`."""
    return rows_as_csv(chain([("source", "target")], edges))


def rows_as_csv(table: Iterable[Iterable[Any]]) -> Iterator[bytes]:
    """Yield rows as blocks of CSV. Every cell is quoted, so none is taken for a missing value."""
    rest = iter(table)
    while rows := list(islice(rest, 50_000)):
        text = io.StringIO()
        csv.writer(text, quoting=csv.QUOTE_ALL, lineterminator="\n").writerows(rows)
        yield text.getvalue().encode(errors="backslashreplace")


def parquet_as_csv(file: IO[bytes]) -> Iterator[bytes]:
    """Yield a Parquet file as blocks of CSV, with a header.

    A struct's fields become columns with dotted names, and a null is an unquoted NULL. Columns of
    lists or bytes are left out, with a warning.
    """
    try:
        import pyarrow
        from pyarrow import csv as arrow_csv
        from pyarrow import parquet, types
    except ImportError:
        raise BadFileError("it is Parquet, which needs Arrow: pip install '.[parquet]'") from None
    try:
        for index, batch in enumerate(parquet.ParquetFile(file).iter_batches(20_000)):
            table = pyarrow.Table.from_batches([batch])
            while any(types.is_struct(field.type) for field in table.schema):
                table = table.flatten()
            unsupported = (
                types.is_nested,
                types.is_binary,
                types.is_large_binary,
                types.is_fixed_size_binary,
            )
            unread = [
                f.name for f in table.schema if any(is_kind(f.type) for is_kind in unsupported)
            ]
            if unread and not index:
                log.warning("Leaving out the columns of lists or bytes: %s", ", ".join(unread))
            text, options = io.BytesIO(), {"include_header": not index, "null_string": "NULL"}
            arrow_csv.write_csv(table.drop_columns(unread), text, arrow_csv.WriteOptions(**options))
            yield text.getvalue()
    except (pyarrow.ArrowException, OSError) as error:
        raise BadFileError(f"it is Parquet, and cannot be read as that: {error}") from None
