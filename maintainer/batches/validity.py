"""The checks that refuse a batch which its graph could not run, before any of it is applied."""

import operator
from collections.abc import Sequence

import numpy as np

from maintainer.values.columns import Column, Events, Op
from maintainer.values.rules import MAX_ACTION_TIME, Rules

_KEYED = [Op.ROW, Op.NEW_ROW, Op.EDGE_ROW]
_FOR_EDGES = [Op.INSERT, Op.REMOVE, Op.EXPIRE, Op.REMOVE_VERTEX, Op.TICK]
_FOR_ROWS = [*_KEYED, Op.ROW_EDGE, Op.TRUNCATE, Op.REMOVE_VERTEX, Op.TICK]
_ROWS_ARE_WRONG = "a graph of rows takes ROW events, each followed by its ROW_EDGEs"
_EDGES_ARE_WRONG = "each event needs a known op and two ids; rows need rows=True"


def checked_extra_windows(
    lengths: Sequence[int], cutoffs: Column | None, rules: Rules
) -> list[int]:
    """Return the sources' extra windows as integers: how long the edges of each outlive a cutoff.

    Raise ValueError if there are more of them than sources, or if one could overflow int64 when it
    is taken from a cutoff.
    """
    checked = list(map(operator.index, lengths))
    if len(checked) > len(rules.sources) or any(abs(length) >> 60 for length in checked):
        raise ValueError("extra_windows has at most one length of time for each source")
    if any(checked) and cutoffs is not None and (np.abs(cutoffs >> 1) >> 61).any():
        raise ValueError("with extra_windows, a cutoff must be between -2^62 and 2^62")
    return checked


def require_valid(events: Events, rules: Rules) -> None:
    """Raise ValueError unless a graph with these rules can run every event.

    Each needs two valid ids, a possible origin, a source that exists, and an op that suits that
    source. A ROW_EDGE must follow its row, or another edge of that row.
    """
    ops, sources = events.op, events.source
    first = rules.sources[0]
    if len(events.ends) != 2 * len(ops):
        raise ValueError(_ROWS_ARE_WRONG if first and first.rows else _EDGES_ARE_WRONG)
    events.ends.validate()
    if events.origin is not None and len(ops):
        if not -1 <= events.origin.min() <= events.origin.max() < (1 << 63) - 1:
            raise ValueError("an origin is from 0 to 2^63 - 2, or -1 for none")
    if sources is None and first and not first.rows and ops.max(initial=0) <= Op.TICK:
        return  # the usual case: only plain events, all from a first source that takes them

    if sources is None:
        sources = np.zeros(len(ops), np.uint8)
    for number in np.flatnonzero(np.bincount(sources)).tolist():
        source = rules.sources[number] if number < len(rules.sources) else None
        if source is None:
            raise ValueError(f"an event is from source {number}, which the graph does not have")
        used = set(np.flatnonzero(np.bincount(ops[sources == number])).tolist())
        if Op.ACT in used and not source.together:
            raise ValueError("an action needs a source with together=Together(within)")
        if source.together:
            _require_action_times(events.time[(sources == number) & (ops == Op.ACT)])
        if not used - {Op.ACT} <= set(_FOR_ROWS if source.rows else _FOR_EDGES):
            raise ValueError(_ROWS_ARE_WRONG if source.rows else _EDGES_ARE_WRONG)

    is_edge = ops == Op.ROW_EDGE
    takes_edges = is_edge | (ops == Op.ROW) | (ops == Op.NEW_ROW) | (ops == Op.EDGE_ROW)
    follows_its_row = np.append(False, takes_edges[:-1] & (sources[1:] == sources[:-1]))
    if (is_edge & ~follows_its_row[: len(ops)]).any():
        raise ValueError(_ROWS_ARE_WRONG)


def _require_action_times(times: Column) -> None:
    if len(times) and not -MAX_ACTION_TIME <= times.min() <= times.max() <= MAX_ACTION_TIME:
        raise ValueError("an action's time must be between -2^60 and 2^60")
