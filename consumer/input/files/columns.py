"""Decides which of a table's columns hold the two vertices, the operation and the time.

Each of these is a column's role. Roles come from --columns (`stated`), from a header (`by_names`)
or, failing both, from the values (`by_values`). They are returned as a dictionary from role to
column index. In a header, the names suggest which columns could be the two vertices, and a sample
of their values checks them (`plausible`).
"""

import logging
import re
from dataclasses import dataclass
from itertools import combinations

from consumer.input.files import names as naming
from consumer.input.files.dialect import Row, quote_row
from consumer.input.files.header import is_figure
from consumer.input.files.names import normal
from consumer.values.errors import BadFileError, SettingsError
from consumer.values.fields import is_number
from consumer.values.text import excerpt

log = logging.getLogger(__name__)

ROLES = ("u", "v", "op", "sign", "ts", "graph")
_UNNAMED = ("", "_", "-")
_NAMES = {"op": ("op",), "ts": ("ts", "timestamp", "time", "date", "datetime")}

# Names of columns that describe an edge, or that number the rows.
_ATTRIBUTES = ("weight", "type", "rating", "amount")
_ROW_NUMBERS = ("", "id", "index", "row", "edge", "edgeid", "unnamed:0")
# Kinds of thing of which each row is one, so that their ids are not vertices.
_RECORDS = {"transaction", "txn", "tx", "trans", "payment", "transfer", "event", "record", "ref"}
_RECORDS |= {"reference", "invoice", "log", "request", "row", "entry"}
_FRACTION = re.compile(r"-?\d+\.\d*[1-9]\d*")


class UnclearColumnsError(BadFileError):
    """A header does not show which columns are the two vertices.

    The error carries the columns' names and the sampled rows, so that `preview` can still describe
    them.
    """

    def __init__(self, message: str, names: list[str], rows: list[Row]) -> None:
        super().__init__(message)
        self.names, self.rows = names, rows


@dataclass(frozen=True)
class Sample:
    """A table's header, if it has one, and its first rows of data."""

    header: Row | None
    rows: list[Row]

    @property
    def names(self) -> list[str]:
        """The header's names, with repeated ones numbered. Empty if there is no header."""
        return naming.distinct(self.header[1]) if self.header else []

    def values(self, at: int) -> list[str]:
        """Return the cells of column `at` that are not empty."""
        return [cells[at] for _, cells in self.rows if at < len(cells) and cells[at]]

    def pairs(self, one: int, other: int) -> list[tuple[str, str]]:
        """Return the two columns' cells, for each row in which neither is empty."""
        rows = (cells for _, cells in self.rows if len(cells) > max(one, other))
        return [(cells[one], cells[other]) for cells in rows if cells[one] and cells[other]]

    def overlap(self, one: int, other: int) -> float:
        """Return the share of two columns' distinct values that are in both, taking 2.0 as 2."""
        a, b = ({value.removesuffix(".0") for value in self.values(at)} for at in (one, other))
        return len(a & b) / max(len(a | b), 1)

    def doubt(self, cause: str) -> BadFileError:
        """Return an error that quotes the header, or else the first row, followed by `cause`."""
        return BadFileError(f"{quote_row(self.header or self.rows[0])} {cause}")


def index_of(name: str, names: list[str]) -> int | None:
    """Return the index of a name among `names`, or None.

    An exact match comes first. Failing that, letter case, spaces, hyphens and underscores are
    ignored.
    """
    for wanted, listed in ((name, names), (normal(name), [*map(normal, names)])):
        if wanted and wanted in listed:
            return listed.index(wanted)
    return None


def stated(columns: str, graph_field: str | None) -> tuple[list[str], dict[str, int]]:
    """Parse --columns, and return the columns' names and the index of each role among them.

    For example, `u,_,v` gives `["u", "", "v"]` and `{"u": 0, "v": 2}`.
    """
    names = ["" if name.strip() in _UNNAMED else name.strip() for name in columns.split(",")]
    roles = ["graph" if name == graph_field else name.lower() for name in names]
    used = [role for role in roles if role not in ("", "w", "weight")]
    if len(set(used)) < len(used) or {"op", "sign"} <= set(used):
        raise SettingsError("--columns names each column once, and op or sign; _ passes over one.")
    return names, {role: roles.index(role) for role in ROLES if role in roles}


def by_names(
    sample: Sample, taken: dict[str, int], with_ends: bool, need_times: bool
) -> dict[str, int]:
    """Return the roles that flags have already `taken`, and those that the header's names settle.

    The two vertices are only looked for `with_ends`. With `need_times`, a column whose name merely
    suggests a time is taken too, if it is the only one.
    """
    columns, names = dict(taken), sample.names
    for role, choices in _NAMES.items():
        found = (index_of(choice, names) for choice in choices)
        if (at := next((i for i in found if i not in (None, *columns.values())), None)) is not None:
            columns.setdefault(role, at)
    if with_ends and (lacking := [role for role in "uv" if role not in columns]):
        columns |= zip(
            lacking, _endpoints(sample, set(columns.values()), len(lacking)), strict=True
        )
    timelike = [
        at
        for at, name in enumerate(names)
        if naming.is_time(name) and naming.is_of_an_event(name) and at not in columns.values()
    ]
    if need_times and len(timelike) == 1:
        columns.setdefault("ts", timelike[0])
    return columns


def by_values(sample: Sample, need_times: bool) -> dict[str, int]:
    """Return the roles of the columns of a table that has no header.

    The vertices are the first two columns, unless the first is plainly a time or a row number.
    """
    firsts, shifted = sample.values(0), {"u": 1, "v": 2}
    if len(sample.values(2)) < len(sample.rows) or not all(map(is_figure, firsts)) or not firsts:
        return {"u": 0, "v": 1}
    if not any(map(is_number, firsts)) and not all(map(is_date, sample.values(1))):
        return shifted | {"ts": 0} if all(map(is_date, firsts)) else {"u": 0, "v": 1}
    numbers = [float(value) for value in firsts if is_number(value)]
    rising = len(numbers) > 2 and numbers == sorted(numbers)
    overlap_01, overlap_12 = sample.overlap(0, 1), sample.overlap(1, 2)
    # The two vertices' columns share many ids. From 1e8 up, a number could be a time in seconds.
    next_two_share_ids = overlap_12 >= 0.2 and overlap_12 > 4 * overlap_01
    if rising and next_two_share_ids and len(set(sample.values(2))) > 2:
        log.warning(
            "The first column only rises, and it is the next two that share their ids, so it is "
            "taken for a time or a row number. If that is wrong, pass --columns u,v"
        )
        return shifted | ({"ts": 0} if need_times and numbers[0] >= 1e8 else {})
    if rising and not overlap_01 and (numbers[0] >= 1e8 or overlap_12):
        log.warning(
            "The first column only rises, as a time would. If it is one, pass --columns ts,u,v"
        )
    return {"u": 0, "v": 1}


def _endpoints(sample: Sample, taken: set[int], needed: int) -> list[int]:
    """Return the `needed` columns of vertices, or raise BadFileError if there is no one choice."""
    names = sample.names
    choices = plausible(sample, taken, needed)
    if len(choices) == 1:
        repeats = {f"{names[at]}.1" for at in choices[0]} - {
            names[at] for at in [*choices[0], *taken]
        }
        if repeats & set(names):
            raise sample.doubt("has the name of a vertex's column twice; pass --columns")
        return choices[0]
    cause = "does not say which columns are the two vertices"
    if choices:
        pairs = (" and ".join(excerpt(names[at]) for at in pair) for pair in choices[:3])
        cause += f", which may be {', or '.join(pairs)}"
    cause += "; pass --u-field and --v-field, or --columns"
    raise UnclearColumnsError(str(sample.doubt(cause)), names, sample.rows)


def plausible(sample: Sample, taken: set[int], needed: int) -> list[list[int]]:
    """Return every plausible choice of the `needed` columns of vertices, one or two.

    Columns that are `taken` already have a role. Unless there is just one choice, the user has to
    say which is meant.
    """
    names = sample.names
    free = [at for at in range(len(names)) if at not in taken]
    unlikely = _ATTRIBUTES + _ROW_NUMBERS if len(free) > 2 else _ATTRIBUTES
    free = [at for at in free if normal(names[at]) not in unlikely]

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
        is_numbered = normal(names[first]).endswith("id") and _never_repeats(sample, first)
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
    if twins := naming.twin_columns(names):
        are_ids = _could_be_ids(sample, twins) and not _are_lines(sample, twins)
        if len(free) <= 2 or are_ids:
            return [twins]
    if len(free) > 2:
        likely = [pair for pair in likely if not _is_an_interval(sample, pair)]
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
    pairs = (pair for pair in combinations(candidates, 2) if sample.overlap(*pair) >= 0.3)
    return [pair for pair in pairs if not _are_mostly_equal(sample, pair)]


def _are_mostly_equal(sample: Sample, pair: tuple[int, int]) -> bool:
    """Return whether most rows have one value in both columns, which would give no edge."""
    both = sample.pairs(*pair)
    return 2 * sum(one == other for one, other in both) > len(both)


def _is_an_interval(sample: Sample, pair: tuple[int, int]) -> bool:
    """Return whether two columns, such as start and end, are the ends of a stretch of time.

    They are if they are mostly equal, or if they are numbers that never fall and sometimes tie.
    """
    if _are_mostly_equal(sample, pair):
        return True
    both = sample.pairs(*pair)
    if not all(is_number(one) and is_number(other) for one, other in both):
        return False
    steps = [float(other) - float(one) for one, other in both]
    return min(steps, default=1) == 0


def _are_lines(sample: Sample, pair: tuple[int, int]) -> bool:
    """Return whether two twin columns are lines of one text, as address1 and address2 are."""
    return naming.is_a_line(sample.names[pair[0]], sample.values(pair[0]))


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
