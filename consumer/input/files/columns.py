"""Decides which of a table's columns hold the two vertices, the operation and the time.

Each of these is a column's role. Roles come from --columns (`stated`), from a header (`by_names`)
or, failing both, from the values (`by_values`). They are returned as a dictionary from role to
column index.
"""

import logging
from dataclasses import dataclass

from consumer.input.files import endpoints
from consumer.input.files import names as naming
from consumer.input.files.dialect import Row
from consumer.input.files.endpoints import is_date
from consumer.input.files.header import is_figure
from consumer.input.files.names import normal
from consumer.values.errors import BadFileError, SettingsError
from consumer.values.fields import is_number
from consumer.values.text import excerpt

log = logging.getLogger(__name__)

ROLES = ("u", "v", "op", "sign", "ts", "graph")
_UNNAMED = ("", "_", "-")
_NAMES = {"op": ("op",), "ts": ("ts", "timestamp", "time", "date", "datetime")}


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

    def overlap(self, one: int, other: int) -> float:
        """Return the share of two columns' distinct values that are in both, taking 2.0 as 2."""
        a, b = ({value.removesuffix(".0") for value in self.values(at)} for at in (one, other))
        return len(a & b) / max(len(a | b), 1)

    def doubt(self, cause: str) -> BadFileError:
        """Return an error that quotes the header, or else the first row, followed by `cause`."""
        number, cells = self.header or self.rows[0]
        return BadFileError(f"line {number} ({excerpt(', '.join(cells), 200)}) {cause}")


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
        at for at, name in enumerate(names) if naming.is_time(name) and at not in columns.values()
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
    if (
        rising
        and overlap_12 >= 0.2
        and overlap_12 > 4 * overlap_01
        and len(set(sample.values(2))) > 2
    ):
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
    choices = endpoints.plausible(sample, taken, needed)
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
