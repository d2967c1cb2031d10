"""Warnings for when the flags and the records do not fit, which would otherwise go unnoticed."""

import logging
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import Any

from consumer.input.mapping.change_feeds import advice_on_rows, doubt_about_keys, op_field_among
from consumer.input.mapping.rules import Rules
from consumer.values.fields import CLOCKLESS, RecordError, seems_seconds
from consumer.values.record_batch import RecordBatch
from consumer.values.text import excerpt, nearest
from consumer.values.times import seems_a_date
from maintainer import Events

log = logging.getLogger(__name__)

_SAMPLE = 50  # the most records of a batch, or items of a list, that are looked at
_ENOUGH_RECORDS = 1000  # to be surprised that none is of a kind that an --edge asks for
_BASE64 = re.compile(r"[A-Za-z0-9+/]{2,15}=|[A-Za-z0-9+/]{2,14}==")  # short, and padded


def fields_of(value: Any, path: str = "") -> Iterator[tuple[str, Any]]:
    """Yield every dotted path in a row, with its value. A list's items share its path."""
    if isinstance(value, dict) and (value or not path):
        for name, inner in value.items():
            yield from fields_of(inner, f"{path}.{name}" if path else name)
    elif isinstance(value, list) and any(isinstance(item, dict) for item in value):
        for item in value[:_SAMPLE]:
            yield from fields_of(item, path)
    else:
        yield path, value


class Audit:
    """A check of sample records against the mapping's flags, which logs each warning once.

    A `Decoder` owns it and shows it every batch. It samples the first batch, and again each time
    that ten times as many records have come. `findings` keeps the warnings.
    """

    def __init__(self, mapper: Any, rules: Rules, windowed: bool) -> None:
        self.findings: list[str] = []
        self._mapper, self._rules = mapper, rules
        self._records, self._next_look, self._tables = 0, 1, 0
        self._unit_in_doubt = windowed and not (rules.ts_unit or rules.ts_format)

    def look(self, batch: RecordBatch, events: Events) -> None:
        """Count a decoded batch, and check a sample of it if a check is due.

        The unit of time is checked once, on the first event that has a time.
        """
        self._records += len(batch)
        if self._unit_in_doubt and len(times := events.time[events.time > CLOCKLESS]):
            self._unit_in_doubt = False
            self._report(self._time_warnings(int(times[0])))
        has_new_table = len(self._mapper.changes.tables) > self._tables
        if (self._records >= self._next_look or has_new_table) and (keyed := self._rows(batch)):
            rows, self._tables = [row for _, row in keyed], len(self._mapper.changes.tables)
            self._next_look = 10 * self._records
            seen = {
                path: value for row in rows for path, value in fields_of(row) if value is not None
            }
            names = {path for row in rows for path, _ in fields_of(row)}
            self._report(self._missing_fields(names))
            self._report(self._value_warnings(seen))
            self._report(doubt for test in self._rules.all_tests for doubt in test.doubts(names))
            self._report(self._row_warnings(keyed))

    def _report(self, findings: Iterable[str]) -> None:
        """Log and keep each warning that has not been given before."""
        for finding in findings:
            if finding not in self.findings:
                self.findings.append(finding)
                log.warning("%s", finding)

    def _rows(self, batch: RecordBatch) -> list[tuple[bytes | None, Any]]:
        """Return the keys and rows of records spread evenly over the batch, as Python objects."""
        rows: list[tuple[bytes | None, Any]] = []
        for at in range(0, len(batch), len(batch) // _SAMPLE + 1):
            with suppress(RecordError):
                if value := batch.value(at):
                    own = self._mapper.explain(value, batch.value_header(at))[1]
                    rows += [(batch.key(at), row) for row in own]
        return rows

    def _missing_fields(self, names: set[str]) -> Iterator[str]:
        """Yield a warning for each path that a flag names, and no record has had."""
        for path in self._rules.named_paths():
            for absent in self._mapper.fields[path].absent_names():
                if not any(name == absent or name.startswith(f"{absent}.") for name in names):
                    guess = None if absent.startswith("@") else nearest(absent, names)
                    yield (
                        f"{path.flag} names {absent!r}, which none of the first {self._records:,} "
                        "records has"
                        + (f". The nearest that they have is {guess!r}" if guess else "")
                    )

    def _row_warnings(self, keyed: list[tuple[bytes | None, Any]]) -> Iterator[str]:
        """Yield a warning if the rows of Maxwell, Canal or AWS DMS are not being told apart."""
        if not self._rules.rows or self._rules.debezium:
            return
        changes = [(key, dict(fields_of(row))) for key, row in keyed]
        changes = [(key, values) for key, values in changes if op_field_among(values)]
        if not changes:
            return
        advice, row_id = advice_on_rows(changes[0][1]), self._rules.row_id
        if not row_id and (doubt := doubt_about_keys(changes)):
            yield f"The records' keys cannot be naming rows, as {doubt}. {advice}"
        if row_id and self._tables > 1 and not any("table" in str(path) for path in row_id):
            yield (
                "The records are from several tables, and --row-id does not tell them apart, so a "
                f"row can replace or delete another table's. {advice}"
            )

    def _value_warnings(self, seen: dict[str, Any]) -> Iterator[str]:
        """Yield warnings of a --where that nothing passes, an unread op field, or base64 decimals.

        `seen` holds an example of each path's value.
        """
        for test in self._mapper.filters:
            example = seen.get(str(test.test.path))
            flag = test.test.flag  # removals and other kinds of event may well be rare
            is_odd = flag == "--where" or (
                flag != "--remove-where" and test.failed >= _ENOUGH_RECORDS
            )
            if is_odd and test.failed and not test.passed and example is not None:
                yield (
                    f"None of the first {self._records:,} records passes {flag} "
                    f"{test.test.text!r}. One of them has {excerpt(example)} there"
                )
        if not self._rules.op.exact and (op_field := op_field_among(seen)):
            yield (
                f"The records seem to be a table's changes, whose deletes are read as inserts. "
                f"Pass --op-field {op_field} --edges rows"
            )
        for path in self._rules.named_paths() if self._rules.debezium else ():
            if isinstance(value := seen.get(str(path)), str) and _BASE64.fullmatch(value):
                yield (
                    f"{str(path)!r} seems to hold decimals in base64, which only a schema can tell "
                    "from text. Set decimal.handling.mode=string on the connector"
                )

    @staticmethod
    def _time_warnings(time: int) -> Iterator[str]:
        """Yield a warning if a time that was read as milliseconds looks like a date or seconds."""
        if pattern := seems_a_date(str(time)):
            yield f"ts {time} is read as milliseconds; for a date, pass --ts-format {pattern}"
        elif seems_seconds(time):
            yield f"ts {time} is read as milliseconds; for seconds, pass --ts-unit s"
