"""Works out how to read a table from its first rows."""

import logging
from dataclasses import dataclass, replace

from consumer.input.files import column_values, columns
from consumer.input.files import header as headers
from consumer.input.files._table_format import TableFormat
from consumer.input.files.column_values import Column
from consumer.input.files.columns import Sample, index_of
from consumer.input.files.dialect import Dialect, Row
from consumer.input.files.names import are_two_kinds, normal
from consumer.settings import Files, Records
from consumer.values.errors import BadFileError, SettingsError
from consumer.values.fields import RecordError, is_number
from consumer.values.text import excerpt, nearest

log = logging.getLogger(__name__)

SAMPLE_ROWS = 1000


@dataclass(frozen=True)
class Wanted:
    """The fields that the mapping will ask a table for, besides the columns that have a role."""

    ids: tuple[str, ...] = ()
    """The fields that --edge names."""
    others: tuple[str, ...] = ()
    """The fields that --where and --row-id name."""
    graph: str | None = None
    """The field that --graph-field names."""
    times: bool = False
    """Whether the command uses the events' times."""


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
        if dialect.bipartite and files.bipartite is None and not records.edge:
            raise BadFileError(
                "line 1 declares two kinds of vertex that share numbers; pass --bipartite to keep "
                "them apart, or --no-bipartite to merge equal numbers"
            )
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
            first = (
                rows[start][0]
                if rows[start:]
                else rows[-1][0] + 1 + "".join(rows[-1][1]).count("\n")
            )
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
        records, sample, with_ends = self.records, self.sample, not self.records.edge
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
        raise (
            BadFileError(f"--columns has {guess}")
            if self._files.columns
            else self.sample.doubt(f"has {guess}")
        )

    def _choose_columns(self, roles: dict[str, int]) -> list[Column]:
        """Return the columns that the mapping needs, and point `self.records` at their names."""
        wanted, sample = self._wanted, self.sample
        listed = [
            Column(f"column {at + 1}", at, role) for role, at in roles.items() if role != "graph"
        ]
        if self.records.edge and not (self.records.op_field or self._files.columns):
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
            examined = column_values.examined(column, sample, is_id, self._files.missing)
            (ids if is_id else others).append(examined)
        ids = column_values.settle_floats(ids, sample)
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
            self.records = column_values.with_time_settings(
                self.records, column, self.sample, needed
            )
        except RecordError as error:
            if needed or self.records.ts_field or self.records.ts_format:
                number, cells = next(
                    row for row in self.sample.rows if any(row[1][column.index :][:1])
                )
                raise BadFileError(
                    f"line {number} ({excerpt(', '.join(cells), 200)}): {error}"
                ) from None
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
        if self._files.bipartite is None and not self.records.edge and self.sample.header:
            u, v = ("".join(self.sample.names[c.index : c.index + 1]) for c in ids)
            numbered = all(is_number(value) for c in ids for value in self.sample.values(c.index))
            if are_two_kinds(u, v) and (
                numbered or self.sample.overlap(ids[0].index, ids[1].index)
            ):
                warn_of_two_kinds(u, v)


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
