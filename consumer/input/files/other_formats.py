"""Converts GML, GraphML, GEXF, Pajek, Parquet, Excel and node-link JSON files to CSV.

NetworkX reads the first three, Arrow reads Parquet, and openpyxl reads workbooks. Each is handed on
as a CSV table, so that columns are chosen and read in one way.
"""

import csv
import io
import json
import logging
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from datetime import date, time
from itertools import chain, islice
from typing import IO, Any

from consumer.input.files.archives import require_small
from consumer.values.errors import BadFileError
from consumer.values.text import excerpt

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

MAX_UNPACKED_BYTES = 1 << 30
_MAX_ROWS = 1 << 20  # Excel's own limit
_EXACT_NUMBERS = 10**15  # Excel keeps 15 digits

NODE_LINK = rb'\A\s*\{[^\n]{0,200}?\s*"(directed|multigraph|nodes)"\s*:\s*(\[|true|false)'
"""A regular expression that matches the start of node-link JSON."""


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
            text = re.sub(r"multigraph\s+\d", "", data.decode())
            text = re.sub(r"(?m)^(\s*graph\s*\[)", r"\1 multigraph 1 ", text, count=1)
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


def is_workbook(archive: zipfile.ZipFile) -> bool:
    """Return whether a zip archive is an Excel workbook. Raise BadFileError for OpenDocument."""
    names = archive.namelist()
    if "mimetype" in names and "content.xml" in names:
        raise BadFileError("it is an OpenDocument file, which is not read; save it as .xlsx or CSV")
    return "xl/workbook.xml" in names


def sheet_as_csv(archive: zipfile.ZipFile, wanted: str | None) -> Iterator[bytes]:
    """Yield the sheet that --sheet names, or else the only one with data, as blocks of CSV.

    Empty rows are kept, so that each row keeps its number. A formula gives the value that was saved
    with it.
    """
    try:
        import openpyxl
    except ImportError:
        raise BadFileError(
            "it is a workbook, which needs openpyxl: pip install '.[files]'"
        ) from None
    require_small((member.file_size for member in archive.infolist()), MAX_UNPACKED_BYTES)
    warnings.filterwarnings("ignore", module="openpyxl")  # about styles and extensions
    try:
        book = openpyxl.load_workbook(archive.fp, read_only=True, data_only=True)
        rows = _sheet_rows(_chosen_sheet(book.worksheets, wanted))
        while some := list(islice(rows, 10_000)):
            yield "".join(",".join(map(_sheet_cell, row)) + "\n" for row in some).encode()
    except (BadFileError, MemoryError):
        raise
    except Exception as error:  # its parsers raise many kinds
        raise BadFileError(f"it is a workbook, and cannot be read as that: {error}") from None


def _sheet_rows(sheet: Any) -> Iterator[tuple[Any, ...]]:
    sheet.reset_dimensions()  # some programs state a sheet's size wrongly
    return islice(sheet.iter_rows(values_only=True), _MAX_ROWS)


def _chosen_sheet(sheets: list[Any], wanted: str | None) -> Any:
    """Return the sheet with the `wanted` title or number, or else the only one with data."""
    if wanted is None:
        found = [sheet for sheet in sheets if any(map(any, _sheet_rows(sheet)))] or sheets[:1]
    else:
        found = [sheet for sheet in sheets if sheet.title.lower() == wanted.lower()]
        found = found or [sheet for at, sheet in enumerate(sheets, 1) if str(at) == wanted]
    if len(found) != 1:
        names = ", ".join(excerpt(sheet.title) for sheet in sheets[:20])
        raise BadFileError(f"it is a workbook with the sheets {names}; pass one with --sheet")
    return found[0]


def _sheet_cell(value: Any) -> str:
    """Return a cell's value as CSV text, in quotes only if it needs them."""
    if value is None:
        return ""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, float) and value.is_integer() and abs(value) < _EXACT_NUMBERS:
        return str(int(value))
    text = str(value).replace("\r", "\n")
    needs_quotes = text != text.strip() or any(mark in text for mark in ',"\n')
    return '"' + text.replace('"', '""') + '"' if needs_quotes else text


def link_rows(data: bytes, labels: bool | None) -> Iterator[list[Any]]:
    """Yield node-link JSON as a header and a row for each link: its ends, then its other values.

    NetworkX and D3 write this form:

        {"nodes": [{"id": "a"}, {"id": "b"}], "links": [{"source": "a", "target": "b"}]}
    """
    try:
        graph = json.loads(data)
        nodes, links = graph["nodes"], graph["links"] if "links" in graph else graph["edges"]
        ends = [_json_text(link[end]) for link in links for end in ("source", "target")]
        names = _node_names(nodes, ends, labels)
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
        yield [names[u], names[v], *(_json_cell(link.get(key)) for key in others)]


def _node_names(nodes: list[Any], ends: list[str], labels: bool | None) -> dict[str, str]:
    """Return the name of each node, keyed by the JSON text by which links refer to it.

    Links refer to nodes by id, or by their index in `nodes` if no link's end could be an id.
    """
    found = {_json_text(node["id"]): node for node in nodes if "id" in node}
    if not {name.strip('"') for name in found} & {end.strip('"') for end in ends}:
        found = {str(at): node for at, node in enumerate(nodes)}
    if unknown := set(ends) - found.keys():
        raise ValueError(f"a link ends in {min(unknown)}, which is not one of its nodes")
    keys = ("label", "name") if labels else ("id", "name")
    names = {
        end: _json_cell(next((node[key] for key in keys if key in node), None if labels else end))
        for end, node in found.items()
    }
    if "" in names.values() or len(set(names.values())) < len(nodes):
        raise ValueError(f"its nodes do not each have their own {keys[0]}; see --labels")
    return names


def _json_text(value: Any) -> str:
    """Return a value's JSON text, which keeps the ids 1 and "1" apart."""
    return json.dumps(value, ensure_ascii=False)


def _json_cell(value: Any) -> str:
    """Return a value as a cell: a string as it is, null as empty, and anything else as JSON."""
    return "" if value is None else value if isinstance(value, str) else _json_text(value)
