"""Works out how to read a table from its first rows.

`Table` chooses the columns. A sample of each one's values then shows which words are missing
values, whether ids were written as floats, and the unit or pattern of times.
"""

import logging
import re
from dataclasses import dataclass, replace

from consumer.input.files import columns
from consumer.input.files import header as headers
from consumer.input.files._cells import Quoted
from consumer.input.files._table_format import GROUPED_BY_POINTS, TableFormat
from consumer.input.files.columns import Sample, index_of
from consumer.input.files.dialect import Dialect, Row, quote_row
from consumer.input.files.names import are_two_kinds, normal
from consumer.settings import Files, Records
from consumer.values.errors import BadFileError, SettingsError
from consumer.values.fields import Path, RecordError, is_number, seems_seconds
from consumer.values.text import excerpt, nearest
from consumer.values.times import SPREADSHEET, parse_time, seems_a_date

log = logging.getLogger(__name__)

SAMPLE_ROWS = 1000

_MISSING = frozenset(["NA", "N/A", "#N/A", "<NA>", "NaN", "NULL", "\\N"])
# These could well be names, so among names they are taken for ids without a question.
_ALSO_WORDS = frozenset(["nan", "null", "None", "n/a"])
# An integer that was written as a float: 2.0 or 1.2e+06.
_FLOATED = re.compile(r"-?\d+\.0+|-?\d\.\d+e\+\d+")
# A number whose comma cannot be grouping thousands, such as 12,5.
_DECIMAL_COMMA = re.compile(r"[-+]?[\d.]+,(\d\d?|\d{4,})")
# What a spreadsheet makes of an integer: 2.0, 1.2E+06, 1,200 or full-width digits.
_REFORMATTED = re.compile(
    r"-?\d+\.0+|\d(\.\d+)?[eE]\+\d+|\d{1,3}([,.\xa0]\d{3}){1,2}|[\uff10-\uff19]+"
)


@dataclass(frozen=True)
class Wanted:
    """The fields that the mapping will ask a table for, besides the columns that have a role."""

    ids: tuple[str, ...] = ()
    """The fields that --edge names."""
    others: tuple[str, ...] = ()
    """The fields that tests and --row-id name."""
    graph: str | None = None
    """The field that --graph-field names."""
    times: bool = False
    """Whether the command uses the events' times."""


@dataclass(frozen=True)
class Column:
    """One column of a table, and how its cells are to be read."""

    name: str
    """The name of the field that the mapping will ask for."""
    index: int
    role: str = ""
    """One of "u", "v", "op", "sign" and "ts", or empty for any other field."""
    floated: bool = False
    """Whether it holds integers that were written as floats, such as 2.0."""
    missing: frozenset[str] = frozenset()
    """Words that stand for a missing value, unless they are in quotes."""
    doubtful: frozenset[str] = frozenset()
    """Words that could be missing values or ids. A row that has one unquoted is refused."""
    points_group: bool = False
    """Whether its numbers have decimal commas, so that the point in 1.300 groups thousands."""


class Table:
    """The plan for reading one table, made from its first rows and the flags.

    `open_file` creates it. The constructor logs the columns that it takes, and raises BadFileError
    where a guess could change the result. It leaves three things for the reader:

        dialect   cuts the file into rows, and passes over the titles and the header
        format    turns a row into named fields
        records   the mapping's settings, changed to name those fields
    """

    def __init__(
        self, rows: list[Row], dialect: Dialect, files: Files, records: Records, wanted: Wanted
    ) -> None:
        if dialect.bipartite and files.bipartite is None and not records.pairs:
            raise BadFileError(
                "line 1 declares two kinds of vertex that share numbers; pass --bipartite to keep "
                "them apart, or --no-bipartite to merge equal numbers"
            )
        wanted = replace(wanted, ids=_columns_of_sides(wanted.ids, rows, files))
        self._files, self._wanted, self.records = files, wanted, records
        named = {normal(name) for name in (records.u_field, records.v_field, *wanted.ids) if name}
        header, start = headers.split(
            rows, files.header if dialect.kind == "table" else False, named
        )
        for number, cells in rows[:start]:
            log.info("Line %d is a title or header: %s", number, excerpt(" ".join(cells)))
        self.dialect = dialect
        if start:
            # The line of the first row of data. With none, count past the header's own line breaks.
            last_line = rows[-1][0] + "".join(rows[-1][1]).count("\n")
            first = rows[start][0] if rows[start:] else last_line + 1
            self.dialect = replace(dialect, skip_to=first - 1)
        self.sample = Sample(headers.with_row_names(header, rows[start:]), rows[start:])
        self.names, roles = self._roles()
        chosen = self._choose_columns(roles)
        width = max(len(self.names), len(self.sample.names) or _usual_width(self.sample.rows))
        width = max([width, *(column.index + 1 for column in chosen)])
        repeated = header[1] if header else []
        self.format = TableFormat(
            dialect.cells(), chosen, repeated, width, dialect.kind == "attributes"
        )
        self.is_edge_list = width == 2 and _is_edge_list(chosen, repeated, dialect)
        """Whether a line of two integers can only mean the edge between them."""

    def _roles(self) -> tuple[list[str], dict[str, int]]:
        """Return the columns' names, and the index of the column that has each role.

        --columns comes first, then flags such as --u-field, and then the header or the values.
        """
        records, sample, with_ends = self.records, self.sample, not self.records.pairs
        names, roles = sample.names, dict[str, int]()
        if self._files.columns:
            names, roles = columns.stated(self._files.columns, self._wanted.graph)
        flags = {
            "u": records.u_field,
            "v": records.v_field,
            "op": records.op_field,
            "ts": records.ts_field,
        }
        for role, field in (flags | {"graph": self._wanted.graph}).items():
            if field and role not in roles and not (role == "op" and "sign" in roles):
                roles[role] = self._find(field, names)
        if self._files.columns:
            if with_ends and not roles.keys() >= {"u", "v"}:
                raise SettingsError("--columns needs u and v, unless --edge names its columns.")
        elif sample.header:
            too_wide = [cells for _, cells in sample.rows if any(cells[len(names) :])]
            if 2 * len(too_wide) > max(len(sample.rows), 2):
                raise sample.doubt("names fewer columns than rows have; pass --columns")
            roles = columns.by_names(sample, roles, with_ends, self._wanted.times)
        else:
            roles = columns.by_values(sample, self._wanted.times)
        return names, {role: at for role, at in roles.items() if with_ends or role not in "uv"}

    def _find(self, field: str, names: list[str]) -> int:
        """Return the index of the column that a flag names. Raise BadFileError if there is none."""
        for listed in (names, self.sample.names):
            if (at := index_of(field, listed)) is not None:
                return at
        if not (self.sample.rows or names):
            return 0  # an empty file has no row to read it from
        if not any(names):
            raise BadFileError(f"it has no header that names {excerpt(field)}; pass --columns")
        guess = f"no column {excerpt(field)}; the nearest is {excerpt(nearest(field, names))}"
        if self._files.columns:
            raise BadFileError(f"--columns has {guess}")
        raise self.sample.doubt(f"has {guess}")

    def _choose_columns(self, roles: dict[str, int]) -> list[Column]:
        """Return the columns that the mapping needs, and point `self.records` at their names."""
        wanted, sample = self._wanted, self.sample
        listed = [
            Column(f"column {at + 1}", at, role) for role, at in roles.items() if role != "graph"
        ]
        if self.records.pairs and not (self.records.op_field or self._files.columns):
            # With --edge, a column that is merely called op may hold the business's own words.
            # It keeps that name and gets no role, so the mapping treats it as it would in JSON.
            listed = [replace(c, name="op", role="") if c.role == "op" else c for c in listed]
        listed += [Column(wanted.graph, roles["graph"])] if wanted.graph else []
        listed += [
            Column(name, self._find(name, self.names))
            for name in dict.fromkeys(wanted.ids + wanted.others)
        ]
        ids: list[Column] = []
        others: list[Column] = []
        for column in listed:
            is_id = column.role in ("u", "v") or column.name in wanted.ids
            (ids if is_id else others).append(examined(column, sample, is_id, self._files.missing))
        ids = settle_floats(ids, sample)
        chosen = ids + [
            column for column in others if column.role != "ts" or self._settle_times(column)
        ]
        fields = {"op" if c.role == "sign" else c.role: c.name for c in chosen if c.role}
        u, v, op, ts = map(fields.get, ("u", "v", "op", "ts"))
        self.records = replace(self.records, u_field=u, v_field=v, op_field=op, ts_field=ts)
        self._log_choice(ids, [column for column in chosen if column.role == "ts"])
        return chosen

    def _settle_times(self, column: Column) -> bool:
        """Put the time column's unit or pattern in `self.records`, and return whether to keep it.

        Unreadable times raise BadFileError if times are needed, or if --ts-field or --ts-format was
        given. Otherwise the column is left out, unless --columns named it.
        """
        needed = self._wanted.times
        try:
            self.records = with_time_settings(self.records, column, self.sample, needed)
        except RecordError as error:
            if needed or self.records.ts_field or self.records.ts_format:
                first = next(row for row in self.sample.rows if any(row[1][column.index :][:1]))
                raise BadFileError(f"{quote_row(first)}: {error}") from None
            if not self._files.columns:
                log.warning("Leaving out the time column, as %s", error)
                return False
        return True

    def _log_choice(self, ids: list[Column], times: list[Column]) -> None:
        """Log which columns were taken, and warn if they seem to hold two kinds of vertex."""

        def label(column: Column) -> str:
            name = "".join(self.names[column.index : column.index + 1])
            return f"{column.index + 1}" + (f" ({excerpt(name)})" if name else "")

        timed = f", and times are in column {label(times[0])}" if times else ""
        log.info("Edges join columns %s%s", " and ".join(map(label, ids)), timed)
        if self._files.bipartite is None and not self.records.pairs and self.sample.header:
            u, v = ("".join(self.sample.names[c.index : c.index + 1]) for c in ids)
            numbered = all(is_number(value) for c in ids for value in self.sample.values(c.index))
            if are_two_kinds(u, v) and (
                numbered or self.sample.overlap(ids[0].index, ids[1].index)
            ):
                warn_of_two_kinds(u, v)


def _columns_of_sides(paths: tuple[str, ...], rows: list[Row], files: Files) -> tuple[str, ...]:
    """Return the columns that sides name. `a+b` is two, unless a column has that very name."""
    names = {cell for _, cells in rows[:10] for cell in cells}
    names.update((files.columns or "").split(","))
    sides = [Path("--edge", (path,)) for path in paths]
    parts = ([side] if str(side) in names else side.parts or [side] for side in sides)
    return tuple(str(part) for own in parts for part in own)


def warn_of_two_kinds(u: str, v: str) -> None:
    """Warn that the fields `u` and `v` seem to hold two kinds of thing, whose ids may clash."""
    log.warning(
        "%s and %s seem to be two kinds of thing, and equal ids are being merged. Pass --bipartite "
        "to keep them apart, or --no-bipartite if they are one kind",
        *(excerpt(u), excerpt(v)),
    )


def _usual_width(sample: list[Row]) -> int:
    """Return the most common number of cells in a row, and the smallest of those in a tie."""
    widths = [len(cells) for _, cells in sample]
    return max(sorted(set(widths)), key=widths.count, default=2)


def _is_edge_list(chosen: list[Column], header: list[str], dialect: Dialect) -> bool:
    """Return whether the table is plain enough for the fast reader of pairs of integers."""
    places = sorted((column.index, column.role) for column in chosen)
    if places != [(0, "u"), (1, "v")] or dialect.kind != "table":
        return False
    # A line that repeats the header is passed over, and so is one with a missing value.
    special = [word for column in chosen for word in (*column.missing, *column.doubtful)]
    has_special_number = any(word.lstrip("-").isdigit() for word in [*special, *header])
    return dialect.delimiter in (" ", "\t", ",") and not has_special_number


def examined(column: Column, sample: Sample, is_id: bool, stated_missing: str | None) -> Column:
    """Return the column with `missing`, `doubtful` and `floated` set from the sample.

    `stated_missing` is the value of --missing. Without it, a word such as NA is a missing value
    among numbers or quoted cells, and is doubtful among other ids. Raise BadFileError if the sample
    has a doubtful word.
    """
    words = _MISSING | _ALSO_WORDS
    values = [v for v in sample.values(column.index) if v not in words or isinstance(v, Quoted)]
    if stated_missing is not None:
        column = replace(column, missing=frozenset(stated_missing.split(",")) - {""})
    elif values and (all(map(is_number, values)) or all(isinstance(v, Quoted) for v in values)):
        column = replace(column, missing=words)  # a bare word is neither a number nor quoted
    elif is_id:
        # Among two-letter country codes, NA is Namibia.
        countries = values and all(re.fullmatch("[A-Z]{2}", value) for value in values)
        column = replace(column, doubtful=_MISSING - {"NA" if countries else ""})
    if not is_id:
        with_points = [value for value in values if "." in value]
        has_decimal_commas = any(map(_DECIMAL_COMMA.fullmatch, values))
        points_group = has_decimal_commas and all(map(GROUPED_BY_POINTS.fullmatch, with_points))
        return replace(column, points_group=points_group and not column.role)
    for number, cells in sample.rows:
        for cell in cells[column.index : column.index + 1]:
            if cell in column.doubtful and not isinstance(cell, Quoted):
                raise BadFileError(
                    f"{quote_row((number, cells))} has {cell}, which may be a "
                    f"missing value or an id; pass --missing {cell!r} to pass over such rows, or "
                    "--missing '' to keep them"
                )
    # A program that writes floats gives them all the same number of decimals.
    alike = len({len(value.partition(".")[2]) for value in values}) == 1
    whole = alike and all(_FLOATED.fullmatch(v) and float(v).is_integer() for v in values)
    # In 12.000 the point could separate thousands. In 1234.000 it could not.
    return replace(column, floated=whole and (values[0][-4:] != ".000" or len(values[0]) > 7))


def settle_floats(ids: list[Column], sample: Sample) -> list[Column]:
    """Return the id columns, with `floated` cleared if another id has a decimal point.

    2.0 only becomes 2 where no id has a point for another reason, as the version 2.1 has. Log the
    outcome, and warn of the first id that seems reformatted by a spreadsheet.
    """
    plain = [(c, v) for c in ids if not c.floated for v in sample.values(c.index)]
    if any("." in value and is_number(value) for _, value in plain):
        ids = [replace(column, floated=False) for column in ids]
    for column in ids:
        if column.floated:
            log.info("Column %d holds integers written as floats, so 2.0 is 2", column.index + 1)
    for number, cells in sample.rows:
        for column in (c for c in ids if not c.floated and c.index < len(cells)):
            if _REFORMATTED.fullmatch(cells[column.index]):
                log.warning(
                    "Line %d: the id %s seems reformatted by a spreadsheet. Ids are taken as "
                    "typed, so it differs from the plain number",
                    *(number, excerpt(cells[column.index])),
                )
                return ids
    return ids


def with_time_settings(records: Records, column: Column, sample: Sample, needed: bool) -> Records:
    """Return `records` with the unit or the pattern that the time column's values show.

    A unit or a pattern that was given by a flag is kept. Raise RecordError if the first time is
    unreadable or ambiguous. `needed` says that the command uses times, so a doubt is worth a
    warning.
    """
    values = [value for value in sample.values(column.index) if value not in column.missing]
    if not values or records.ts_unit or records.ts_format:
        if values:
            parse_time(values[0], records.ts_unit, records.ts_format)
        return records
    patterns, first = set(map(seems_a_date, values)), values[0].replace(",", ".")
    if len(patterns) == 1 and (pattern := patterns.pop()):
        log.info("Reading times such as %s as dates; see --ts-format and --ts-unit", first)
        return replace(records, ts_format=pattern)
    if not is_number(first):
        parse_time(values[0])
    elif seems_seconds(float(first)):
        log.info("Reading times such as %s as seconds; see --ts-unit", first)
        return replace(records, ts_unit="s")
    elif float(first) < 1e8:  # too small to be a likely date, even in seconds
        name = "".join(sample.names[column.index : column.index + 1]).lower()
        # As a spreadsheet's counts of days, these are the years 1927 to 2119.
        if "date" in name and 10_000 < float(first) < 80_000:
            raise RecordError(
                f"the date {first} may be a spreadsheet's count of days; pass --ts-format "
                f"{SPREADSHEET}, or else --ts-unit"
            )
        if needed:
            log.warning(
                "Reading times such as %s as milliseconds; see --ts-unit and --ts-format", first
            )
    return records
