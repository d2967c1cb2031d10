"""The conversion of each piece of a graph to named sections, and back.

A piece's kind is told by the names of its sections. Most numbers are made small, as differences,
and then packed as variable-length integers.
"""

from collections.abc import Collection
from dataclasses import astuple, replace
from itertools import pairwise
from typing import Any

import numpy as np

from maintainer.storage.pieces import (
    Edges,
    Header,
    HubsPiece,
    Piece,
    RingsPiece,
    RowsPiece,
    SightingsPiece,
    Vertices,
    edge_keys,
)
from maintainer.storage.sections import Sections
from maintainer.support._varints import pack, unpack
from maintainer.values.columns import Column
from maintainer.values.errors import DamagedFileError
from maintainer.values.rules import Rules, Source, Together

_DROPPED = -1  # stands for each of a dropped source's three flags
_SIGHTING_NUMBERS = ("time", "origin", "earlier", "count")


def sections_of(piece: Piece) -> dict[str, Any]:
    """Return the sections that store a piece, by name. A column that it lacks is None."""
    if isinstance(piece, Header):
        return _header_sections(piece)
    if isinstance(piece, Vertices):
        return {"degrees": pack(piece.degrees), **Sections.of_ids(piece.ids)}
    if isinstance(piece, HubsPiece):
        return {"hubs": piece.vertices}
    if isinstance(piece, RingsPiece):
        return {"rings": piece.numbers, "members": piece.members, "times": piece.times}
    source = {"source": np.array([piece.source])}
    if isinstance(piece, RowsPiece):
        rows = {"sizes": piece.sizes, "ends": piece.ends, **Sections.of_ids(piece.keys)}
        return rows | source | _above_least("seen", piece.seen) | {"origins": piece.origins}
    if isinstance(piece, SightingsPiece):
        return _sighting_sections(piece) | source
    return _edge_sections(piece) | source


def _header_sections(header: Header) -> dict[str, Any]:
    rules = header.full_rules()
    numbers = [header.vertices, header.edges, header.counted, header.timed, header.rows]
    sources = [[s.counted, s.timed, s.rows] if s else [_DROPPED] * 3 for s in rules.sources]
    return {
        "header": np.array([*numbers, header.ring_core, header.next_ring], np.int64),
        "note": header.note,
        "sources": np.array(sources, np.int64),
        "earning": _earning_of(rules) if rules.has_earned_edges else None,
        "switches": np.array([rules.evidence, rules.scoped, rules.links], np.int64),
        "max degree": np.array(list(rules.max_degree.values()), np.int64),
        **_texts("hub types", rules.max_degree),
        "min size": np.array(list(rules.ring_min_size.values()), np.int64),
        **_texts("ring types", rules.ring_min_size),
        **_texts("ignore", header.ignore),
    }


def _earning_of(rules: Rules) -> Column:
    """Return a row for each source: its `min_count`, and the fields of its `together` or zeros."""
    rows = np.zeros((len(rules.sources), 4), np.int64)
    for row, source in zip(rows, rules.sources, strict=True):
        row[0] = source.min_count if source else 1
        if source and source.together:
            row[1:] = astuple(source.together)
    return rows


def _with_earning(source: Source | None, min_count: int, *together: int) -> Source | None:
    """Add a row of `_earning_of` to its source."""
    if source is None:
        return None
    rule = Together(*together) if any(together) else None
    return replace(source, min_count=min_count, together=rule)


def _sighting_sections(piece: SightingsPiece) -> dict[str, Any]:
    sections = {
        "sighted": pack(piece.ends.ravel()),
        "subjects": pack(piece.subjects + 1),
        "clock": None if piece.clock is None else np.array([piece.clock]),
    }
    for name, column in zip(_SIGHTING_NUMBERS, piece.numbers.T, strict=True):
        sections |= _above_least(name, column)
    return sections


def _edge_sections(piece: Edges) -> dict[str, Any]:
    """Return the sections for a piece of edges, stored as sorted neighbour lists.

    Each edge is in the list of its higher vertex, its owner. "owners" has the gaps between owners,
    and "sizes" the length of each list. "gaps" has each list's first neighbour, and then the gaps
    between its neighbours.
    """
    keys, notes = edge_keys(piece.ends), [piece.seen, piece.counts, piece.origins]
    if all(column is None for column in notes):
        keys.sort()
    else:
        order = keys.argsort()
        keys, notes = keys[order], [None if column is None else column[order] for column in notes]
    seen, counts, origins = notes
    owners, neighbours = keys >> 32, keys & 0xFFFFFFFF
    firsts = np.flatnonzero(np.diff(owners, prepend=-1))
    gaps = np.diff(neighbours, prepend=0)
    gaps[firsts] = neighbours[firsts]
    return {
        "owners": pack(np.diff(owners[firsts], prepend=0)),
        "sizes": pack(np.diff(firsts, append=len(keys))),
        "gaps": pack(gaps),
        "counts": None if counts is None else pack(counts),
        "origins": origins,
        **_above_least("seen", seen),
    }


def piece_of(sections: Sections) -> Piece:
    """Return the piece that these sections store. Raise DamagedFileError if it is malformed."""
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
        return _header_of(sections)
    if "hubs" in sections:
        return HubsPiece(column("hubs"))
    if "degrees" in sections:
        return Vertices(sections.ids(), _vertex_numbers(unpacked("degrees")))
    if "rings" in sections:
        return RingsPiece(column("rings"), column("members"), column("times"))
    seen = unpacked("seen") + column("least seen")[0] if "seen" in sections else None
    origins = sections.optional("origins", np.int64)
    source = int(column("source")[0]) if "source" in sections else 0
    if "sighted" in sections:
        numbers = [unpacked(name) + column(f"least {name}")[0] for name in _SIGHTING_NUMBERS]
        return SightingsPiece(
            _vertex_numbers(unpacked("sighted")).reshape(len(numbers[0]), 2),
            _vertex_numbers(unpacked("subjects")).reshape(len(numbers[0])) - np.int32(1),
            np.stack(numbers, axis=1),
            source,
            int(column("clock")[0]) if "clock" in sections else None,
        )
    if "ends" in sections:
        sizes, ends = sections.column("sizes", np.int32), sections.column("ends", np.int32)
        return RowsPiece(sections.ids(), sizes, ends.reshape(-1, 2), seen, origins, source)
    sizes, gaps = unpacked("sizes"), unpacked("gaps")
    if not (sizes.min(initial=1) > 0 and sizes.max(initial=0) <= len(gaps) == sizes.sum()):
        raise ValueError("its lists do not add up")
    totals, firsts = gaps.cumsum(), sizes.cumsum() - sizes
    ends = np.empty((len(gaps), 2), np.int32)
    ends[:, 0] = _vertex_numbers(unpacked("owners").cumsum()).repeat(sizes)
    ends[:, 1] = _vertex_numbers(totals - (totals[firsts] - gaps[firsts]).repeat(sizes))
    counts = unpacked("counts") if "counts" in sections else None
    return checked(Edges(ends, seen, counts, origins, source))


def _header_of(sections: Sections) -> Header:
    vertices, edges, *modes, ring_core, next_ring = sections["header"].tolist()
    counted, timed, rows = map(bool, modes)
    rules, ignore = None, []
    if "sources" in sections:  # from version 3
        evidence, scoped, *from_version_4 = map(bool, sections["switches"].tolist())
        sources = tuple(
            None if _DROPPED in kind else Source(bool(kind[0]), bool(kind[1]), bool(kind[2]))
            for kind in sections["sources"].reshape(-1, 3).tolist()
        )
        if "earning" in sections:
            earning = zip(sources, sections["earning"].reshape(-1, 4).tolist(), strict=True)
            sources = tuple(_with_earning(source, *row) for source, row in earning)
        max_degree, min_size = (
            dict(zip(_texts_of(sections, types), sections[limits].tolist(), strict=True))
            for types, limits in (("hub types", "max degree"), ("ring types", "min size"))
        )
        rules = Rules(sources, max_degree, min_size, evidence, scoped, any(from_version_4))
        ignore = _texts_of(sections, "ignore")
    note = sections["note"].tobytes()
    return Header(
        vertices, edges, counted, timed, rows, ring_core, next_ring, note, rules, tuple(ignore)
    )


def _texts(name: str, texts: Collection[str]) -> dict[str, Any]:
    """Return two sections for some strings: their joined text, and the character offsets in it."""
    return {name: "".join(texts).encode(), f"{name} ends": np.cumsum([0, *map(len, texts)])}


def _texts_of(sections: Sections, name: str) -> list[str]:
    """Return the strings that `_texts` stored under this name."""
    text, ends = sections[name].tobytes().decode(), sections[f"{name} ends"].tolist()
    return [text[start:stop] for start, stop in pairwise(ends)]


def checked(edges: Edges) -> Edges:
    """Return a piece of edges, or raise DamagedFileError for uneven columns or a bad count."""
    notes = edges.seen, edges.counts, edges.origins
    if any(column is not None and len(column) != len(edges.ends) for column in notes):
        raise DamagedFileError("its edge columns differ in length")
    if edges.counts is not None and not ((edges.counts > 0) & (edges.counts < 1 << 62)).all():
        raise DamagedFileError("an edge has an impossible count")
    return edges


def _above_least(name: str, values: Column | None) -> dict[str, Column]:
    """Return two sections for a column: its least value, and how far each value is above that."""
    if values is None:
        return {}
    least = values.min(keepdims=True) if len(values) else np.zeros(1, np.int64)
    return {name: pack(values - least), f"least {name}": least}


def _vertex_numbers(values: Column) -> Column:
    """Return values as int32. Raise ValueError if one is negative or does not fit."""
    if len(values) and not 0 <= values.min() <= values.max() < 1 << 31:
        raise ValueError("a vertex number is out of range")
    return values.astype(np.int32)
