"""Each piece of a graph as named sections. Sorted neighbours are stored as their gaps."""

from dataclasses import astuple
from typing import Any

import numpy as np

from maintainer._varints import pack, unpack
from maintainer.columns import Column
from maintainer.errors import DamagedFileError
from maintainer.pieces import Edges, Header, Piece, RingsPiece, RowsPiece, Vertices, edge_keys
from maintainer.sections import Sections


def sections_of(piece: Piece) -> dict[str, Any]:
    if isinstance(piece, Header):
        return {"header": np.array(astuple(piece)[:-1], np.int64), "note": piece.note}
    if isinstance(piece, Vertices):
        return {"degrees": pack(piece.degrees), **Sections.of_ids(piece.ids)}
    if isinstance(piece, RingsPiece):
        return {"rings": piece.numbers, "members": piece.members, "times": piece.times}
    if isinstance(piece, RowsPiece):
        rows = {"sizes": piece.sizes, "ends": piece.ends, **Sections.of_ids(piece.keys)}
        return rows | _above_least("seen", piece.seen)
    keys, seen, counts = edge_keys(piece.ends), piece.seen, piece.counts
    if seen is None and counts is None:
        keys.sort()
    else:
        order = keys.argsort()
        keys = keys[order]
        seen, counts = (None if c is None else c[order] for c in (seen, counts))
    owners, neighbours = keys >> 32, keys & 0xFFFFFFFF
    firsts = np.flatnonzero(np.diff(owners, prepend=-1))
    gaps = np.diff(neighbours, prepend=0)
    gaps[firsts] = neighbours[firsts]
    return {
        "owners": pack(np.diff(owners[firsts], prepend=0)),
        "sizes": pack(np.diff(firsts, append=len(keys))),
        "gaps": pack(gaps),
        "counts": None if counts is None else pack(counts),
        **_above_least("seen", seen),
    }


def piece_of(sections: Sections) -> Piece:
    try:
        return _piece_of(sections)
    except DamagedFileError:
        raise
    except (ValueError, TypeError, IndexError) as error:
        raise DamagedFileError(f"one of its pieces is malformed: {error}") from None


def _piece_of(sections: Sections) -> Piece:
    def unpacked(name: str) -> Column:
        return unpack(sections.column(name, np.int8))

    def column(name: str) -> Column:
        return sections.column(name, np.int64)

    if "header" in sections:
        vertices, edges, counted, timed, rows, *rings = column("header").tolist()
        ring_core, next_ring = rings
        modes = bool(counted), bool(timed), bool(rows)
        return Header(vertices, edges, *modes, ring_core, next_ring, sections["note"].tobytes())
    if "degrees" in sections:
        return Vertices(sections.ids(), _vertex_numbers(unpacked("degrees")))
    if "rings" in sections:
        return RingsPiece(column("rings"), column("members"), column("times"))
    seen = unpacked("seen") + column("least seen")[0] if "seen" in sections else None
    if "ends" in sections:
        sizes, ends = sections.column("sizes", np.int32), sections.column("ends", np.int32)
        return RowsPiece(sections.ids(), sizes, ends.reshape(-1, 2), seen)
    sizes, gaps = unpacked("sizes"), unpacked("gaps")
    if not (sizes.min(initial=1) > 0 and sizes.max(initial=0) <= len(gaps) == sizes.sum()):
        raise ValueError("its lists do not add up")
    totals, firsts = gaps.cumsum(), sizes.cumsum() - sizes
    ends = np.empty((len(gaps), 2), np.int32)
    ends[:, 0] = _vertex_numbers(unpacked("owners").cumsum()).repeat(sizes)
    ends[:, 1] = _vertex_numbers(totals - (totals[firsts] - gaps[firsts]).repeat(sizes))
    return checked(Edges(ends, seen, unpacked("counts") if "counts" in sections else None))


def checked(edges: Edges) -> Edges:
    if any(c is not None and len(c) != len(edges.ends) for c in (edges.seen, edges.counts)):
        raise DamagedFileError("its edge columns differ in length")
    if edges.counts is not None and not ((edges.counts > 0) & (edges.counts < 1 << 62)).all():
        raise DamagedFileError("an edge has an impossible count")
    return edges


def _above_least(name: str, values: Column | None) -> dict[str, Column]:
    if values is None:
        return {}
    least = values.min(keepdims=True) if len(values) else np.zeros(1, np.int64)
    return {name: pack(values - least), f"least {name}": least}


def _vertex_numbers(values: Column) -> Column:
    if len(values) and not 0 <= values.min() <= values.max() < 1 << 31:
        raise ValueError("a vertex number is out of range")
    return values.astype(np.int32)
