"""Turns a table's rows into input records in the standard form."""

import logging
import re
from collections.abc import Iterable, Iterator
from itertools import chain, islice

import orjson

from consumer.errors import BadFileError, SettingsError
from consumer.files import header as headers
from consumer.files.dialect import SPACE, Dialect, Row
from consumer.files.lines import Line
from consumer.records.fields import RecordError, is_number, parse_time, seems_seconds
from consumer.settings import Files, Records, Semantics
from consumer.text import excerpt

log = logging.getLogger(__name__)

SAMPLE_ROWS = 1000

_ROLES = ("u", "v", "op", "sign", "ts", "graph")
_IGNORED = ("", "_", "-", "w", "weight")
_NAMES = {"op": ("op",), "ts": ("ts", "timestamp", "time", "date", "datetime")}
_ATTRIBUTES = ("weight", "type", "rating", "amount")
_ROW_NUMBERS = ("", "id", "index", "row", "edge", "edgeid", "unnamed:0")
_REFORMATTED = re.compile(
    r"-?\d+\.0+|\d(\.\d+)?[eE]\+\d+|\d{1,3}([,.\xa0]\d{3}){1,2}|[\uff10-\uff19]+"
)
_SIGNS = {"+1": "insert", "1": "insert", "+": "insert", "-1": "remove", "-": "remove"}


class Table:
    def __init__(
        self,
        lines: Iterable[Line],
        dialect: Dialect,
        files: Files,
        records: Records,
        semantics: Semantics,
    ) -> None:
        self._records = records
        self._semantics = semantics
        self._spaced = dialect.delimiter == SPACE
        if dialect.bipartite and files.bipartite is None:
            raise BadFileError(
                "line 1 declares two kinds of vertex that share numbers; pass --bipartite to keep "
                "them apart, or --no-bipartite to merge equal numbers"
            )
        self._bipartite = files.bipartite
        rows = dialect.rows(lines)
        sample = list(islice(rows, SAMPLE_ROWS))
        wanted = {headers.normal(name) for name in (records.u_field, records.v_field) if name}
        header, start = headers.split(
            sample, files.header if dialect.kind == "table" else False, wanted
        )
        for number, cells in sample[:start]:
            log.info("Line %d is a title or header: %s", number, excerpt(" ".join(cells)))
        self._header = header[1] if header else []
        sample = sample[start:]
        self._rows = chain(sample, rows)
        self._width = len(self._header) or _usual_width(sample)
        self._columns = (
            self._stated(files.columns) if files.columns else self._named(header, sample)
        )
        if semantics.graph_field and "graph" not in self._columns:
            raise BadFileError("--graph-field needs a header that names it, or graph in --columns")
        self._unit = self._time_unit(sample, stated=bool(files.columns or records.ts_field))
        self._warn_of_reformatted_ids(sample)

    def __iter__(self) -> Iterator[tuple[int, bytes | RecordError]]:
        u, v, width = self._columns["u"], self._columns["v"], self._width
        plain = len(self._columns) == 2 and max(u, v) < width and not self._bipartite
        for number, cells in self._rows:
            if cells == self._header:  # which files that were joined repeat
                continue
            if plain and len(cells) == width and cells[u] and cells[v]:  # most rows of most files
                yield number, orjson.dumps({"u": cells[u], "v": cells[v]})
                continue
            try:
                yield number, self._record(cells)
            except RecordError as error:
                yield number, error

    def _record(self, cells: list[str]) -> bytes:
        event: dict[str, object] = {
            r: cells[at] for r, at in self._columns.items() if at < len(cells)
        }
        if len(cells) > self._width and any(cells[self._width :]):
            numbered = is_number(str(event.get("u"))) and is_number(str(event.get("v")))
            if not (numbered and (self._spaced or not self._header)):
                raise RecordError(
                    f"it has {len(cells)} cells, not {self._width}; is a quote missing?"
                )
        if "sign" in self._columns:
            if (sign := event.pop("sign", "")) not in _SIGNS:
                raise RecordError(f"the sign is {excerpt(sign)}, not +1 or -1")
            event["op"] = _SIGNS[str(sign)]
        if event.get("op") == "":
            del event["op"]
        if str(event.get("op")).lower() == "remove_vertex" and not event.get("v"):
            event.pop("v", None)
        elif not (event.get("u") and event.get("v")):
            raise RecordError(f"it does not have two vertices: {excerpt(' '.join(cells))}")
        if time := event.pop("ts", None):
            event["ts"] = parse_time(_with_point(str(time)), self._unit)
        if self._bipartite:
            event |= {side: f"{side}:{event[side]}" for side in "uv" if side in event}
        if (graph := event.pop("graph", None)) is not None:
            event[self._semantics.graph_field or "graph"] = graph
        return orjson.dumps(event)

    def _stated(self, columns: str) -> dict[str, int]:
        names = [name.strip() for name in columns.split(",")]
        roles = ["graph" if name == self._semantics.graph_field else name.lower() for name in names]
        used = [role for role in roles if role not in _IGNORED]
        if not {"u", "v"} <= set(used) <= set(_ROLES) or len(set(used)) < len(used):
            raise SettingsError(
                f"--columns needs u and v, and may have {', '.join(_ROLES[2:])}, each once; "
                "_ passes over a column."
            )
        self._width = max(self._width, len(roles))
        return {role: roles.index(role) for role in used}

    def _named(self, header: Row | None, sample: list[Row]) -> dict[str, int]:
        """Without a header only the first two columns are used: the third is never guessed."""
        records, names = self._records, [headers.normal(name) for name in self._header]
        fields = {"u": records.u_field, "v": records.v_field, "op": records.op_field}
        fields |= {"ts": records.ts_field, "graph": self._semantics.graph_field}
        if header is None:
            if sample and any(fields[role] for role in ("u", "v", "op", "ts")):
                raise BadFileError("it has no header that names those fields; pass --columns")
            return {"u": 0, "v": 1}
        if 2 * sum(any(cells[len(names) :]) for _, cells in sample) > max(len(sample), 2):
            raise BadFileError(
                f"line {header[0]} names fewer columns than rows have; pass --columns"
            )
        columns: dict[str, int] = {}
        for role, field in fields.items():
            choices = [headers.normal(field)] if field else _NAMES.get(role, ())
            if found := [names.index(name) for name in choices if name in names]:
                columns[role] = found[0]
            elif field:
                raise BadFileError(f"the header on line {header[0]} has no column {excerpt(field)}")

        free = _endpoints(header, sample, set(columns.values()), len({"u", "v"} - columns.keys()))
        columns |= dict(zip([role for role in "uv" if role not in columns], free, strict=True))
        for at in (columns["u"], columns["v"]):
            if names.count(names[at]) > 1 and len(names) > 2:
                raise BadFileError(
                    f"line {header[0]} has {excerpt(names[at])} twice; pass --columns"
                )
        log.info("Edges join columns %s and %s", *(excerpt(self._header[columns[r]]) for r in "uv"))
        return columns

    def _warn_of_reformatted_ids(self, sample: list[Row]) -> None:
        for number, cells in sample:
            for at in (self._columns["u"], self._columns["v"]):
                if at < len(cells) and _REFORMATTED.fullmatch(cells[at]):
                    log.warning(
                        "Line %d: the id %s seems reformatted by a spreadsheet. Ids are taken as "
                        "typed, so it differs from the plain number",
                        number,
                        excerpt(cells[at]),
                    )
                    return

    def _time_unit(self, sample: list[Row], stated: bool) -> str:
        """Public edge lists count seconds."""
        at = self._columns.get("ts", -1)
        first = next(
            (_with_point(cells[at]) for _, cells in sample if 0 <= at < len(cells) and cells[at]),
            "",
        )
        if self._records.ts_unit or not first:
            return self._records.ts_unit or "ms"
        if is_number(first) and seems_seconds(float(first)):
            log.info("Reading times such as %s as seconds; see --ts-unit", first)
            return "s"
        try:
            parse_time(first, "ms")
        except RecordError as error:
            if not (stated or self._semantics.window):
                log.warning("Leaving out the time column, as %s", error)
                del self._columns["ts"]
        return "ms"


def _endpoints(header: Row, sample: list[Row], taken: set[int], needed: int) -> list[int]:
    """Columns whose names say so, or else the first two, if they draw on the same ids."""
    names = [headers.normal(name) for name in header[1]]
    named = headers.named_endpoints(header[1]) or headers.twin_columns(header[1])
    free = [at for at in named or range(len(names)) if at not in taken]
    if not named:
        unlikely = _ATTRIBUTES + _ROW_NUMBERS * (len(free) > 2)
        free = [at for at in free if names[at] not in unlikely]
    plausible = len(free) >= needed
    if needed == 2 and len(free) > 2 and sample:
        u, v = ({cells[at] for _, cells in sample if at < len(cells)} for at in free[:2])
        plausible = bool(u & v) and not (names[free[0]].endswith("id") and len(u) == len(sample))
    if not plausible:
        raise BadFileError(
            f"line {header[0]} does not say which columns are the two vertices; pass --columns, or "
            "--u-field and --v-field"
        )
    return free[:needed]


def _usual_width(sample: list[Row]) -> int:
    widths = [len(cells) for _, cells in sample]
    return max(sorted(set(widths)), key=widths.count, default=2)


def _with_point(time: str) -> str:
    """A decimal comma, as some spreadsheets write it."""
    return time.replace(",", ".") if time.count(",") == 1 else time
