"""Finds the columns of a table with a header that could be the two vertices.

The columns' names suggest the candidates, and a sample of their values checks them.
"""

import re
from itertools import combinations
from typing import Protocol

from consumer.input.files import names as naming
from consumer.input.files.dialect import Row
from consumer.input.files.header import is_figure
from consumer.values.fields import is_number

# Names of columns that describe an edge, or that number the rows.
_ATTRIBUTES = ("weight", "type", "rating", "amount")
_ROW_NUMBERS = ("", "id", "index", "row", "edge", "edgeid", "unnamed:0")
# Kinds of thing of which each row is one, so that their ids are not vertices.
_RECORDS = {"transaction", "txn", "tx", "trans", "payment", "transfer", "event", "record", "ref"}
_RECORDS |= {"reference", "invoice", "log", "request", "row", "entry"}
_FRACTION = re.compile(r"-?\d+\.\d*[1-9]\d*")


class Sample(Protocol):
    """The part of `columns.Sample` that is used here. That module imports this one."""

    @property
    def names(self) -> list[str]: ...
    @property
    def rows(self) -> list[Row]: ...
    def values(self, at: int) -> list[str]: ...
    def overlap(self, one: int, other: int) -> float: ...


def plausible(sample: Sample, taken: set[int], needed: int) -> list[list[int]]:
    """Return every plausible choice of the `needed` columns of vertices, one or two.

    Columns that are `taken` already have a role. Unless there is just one choice, the user has to
    say which is meant.
    """
    names = sample.names
    free = [at for at in range(len(names)) if at not in taken]
    unlikely = _ATTRIBUTES + _ROW_NUMBERS if len(free) > 2 else _ATTRIBUTES
    free = [at for at in free if naming.normal(names[at]) not in unlikely]

    named = [[at for at in pair if at not in taken][:needed] for pair in _named_pairs(sample, free)]
    if named := [choice for choice in named if len(choice) == needed]:
        return named if needed == 2 else named[:1]
    if len(free) < needed:
        return []
    if needed == 1 or not sample.rows:
        return [free[:needed]]
    # No names show a direction. Take the first two free columns, if their values allow it.
    first, second = free[:2]
    if len(free) == 2:
        is_a_list = len(names) > 2 and _identifies_the_row(sample, first)
        return [] if is_a_list and not sample.overlap(first, second) else [free]
    if not _identifies_the_row(sample, first) and _could_be_ids(sample, (first, second)):
        if naming.are_two_kinds(names[first], names[second]) and not naming.is_id(names[free[2]]):
            return [[first, second]]
        is_numbered = naming.normal(names[first]).endswith("id") and _never_repeats(sample, first)
        if sample.overlap(first, second) and not is_numbered and not naming.is_time(names[first]):
            return [[first, second]]
    return [*map(list, _sharing_ids(sample, free))]


def is_date(cell: str) -> bool:
    """Return whether a cell looks like a date in digits, such as 2024-03-01 or 1/3/24."""
    return is_figure(cell) and not is_number(cell) and sum(map(cell.count, "-/")) >= 2


def _named_pairs(sample: Sample, free: list[int]) -> list[tuple[int, int]]:
    """Return the pairs of columns whose names mark them as the two ends of an edge.

    Names that surely hold ids come first, such as from_id and to_id, and then twins such as id_1
    and id_2. Failing both, the doubtful pairs are returned together with any others that share ids.
    """
    names, sure, likely = sample.names, list[tuple[int, int]](), list[tuple[int, int]]()
    for (is_doubtful, *_), pair in sorted(naming.directed_pairs(names)):
        if set(free) <= set(pair) or _could_be_ids(sample, pair):
            (likely if is_doubtful else sure).append(pair)
    if sure:
        is_bare = len(naming.words(names[sure[0][0]])) == 1  # as source and target are
        return sure[:1] if is_bare else _distinct(sample, sure)
    if (twins := naming.twin_columns(names)) and (len(free) <= 2 or _could_be_ids(sample, twins)):
        return [twins]
    likely = [p for p in likely if sample.overlap(*p) or not _are_all_figures(sample, p)]
    overlapping = [pair for pair in likely if sample.overlap(*pair)]
    return (
        _distinct(sample, [*(overlapping or likely), *_sharing_ids(sample, free)]) if likely else []
    )


def _sharing_ids(sample: Sample, free: list[int]) -> list[tuple[int, int]]:
    """Return the pairs of columns that look like ids and have many of their values in common."""
    names = sample.names
    candidates = [
        at
        for at in free[:50]
        if len(set(sample.values(at))) > 2
        and not naming.is_time(names[at])
        and (naming.is_id(names[at]) or not any(map(is_figure, sample.values(at))))
    ]
    return [pair for pair in combinations(candidates, 2) if sample.overlap(*pair) >= 0.3]


def _distinct(sample: Sample, pairs: list[tuple[int, int]]) -> list[tuple[int, int]]:
    """Return the pairs, without any that shares a column with an earlier one or restates it."""
    kept: list[tuple[int, int]] = []
    for pair in pairs:
        if not any(set(pair) & set(other) or _restates(sample, pair, other) for other in kept):
            kept.append(pair)
    return kept


def _restates(sample: Sample, pair: tuple[int, int], other: tuple[int, int]) -> bool:
    """Return whether `pair` gives the same vertices as `other`, as two names do for two ids.

    It does if its first column is called a name, or if values recur and always match one to one.
    """
    is_label = "name" in naming.words(sample.names[pair[0]])
    rows = [cells for _, cells in sample.rows if len(cells) > max(*pair, *other)]
    both = {(cells[a], cells[b]) for cells in rows for a, b in zip(pair, other, strict=True)}
    one_to_one = len({a for a, _ in both}) == len({b for _, b in both}) == len(both)
    return is_label or (one_to_one and len(both) < 2 * len(rows))


def _could_be_ids(sample: Sample, pair: tuple[int, int]) -> bool:
    """Return whether at most half of two columns' values are dates, times of day or fractions."""
    values = [value for at in pair for value in sample.values(at)]
    others = [v for v in values if is_date(v) or _FRACTION.fullmatch(v) or _is_time_of_day(v)]
    return 2 * len(others) <= len(values)


def _is_time_of_day(value: str) -> bool:
    return bool(re.fullmatch(r"\d\d?:\d\d(:\d\d)?", value))


def _are_all_figures(sample: Sample, pair: tuple[int, int]) -> bool:
    return all(is_figure(value) for at in pair for value in sample.values(at))


def _identifies_the_row(sample: Sample, at: int) -> bool:
    """Return whether a column holds each row's own id, such as a transaction's, and no vertex."""
    kind = naming.kind_of(sample.names[at])
    is_of_a_record = kind in _RECORDS or (kind == "order" and len(sample.rows) > 2)
    return is_of_a_record and _never_repeats(sample, at)


def _never_repeats(sample: Sample, at: int) -> bool:
    return len(set(sample.values(at))) == len(sample.rows)
