"""Tells an operator of things about the input that do not stop the worker."""

import logging
import time
from collections.abc import Callable

import numpy as np

from consumer.engine.batch import Batch
from consumer.engine.type_check import TypeCheck
from consumer.input.mapping.rules import flags_of
from consumer.state.checkpoint import Checkpoint, SourceState
from consumer.values.partitions import OFFSET, PARTITION, SOURCE
from consumer.worker.application import Application
from consumer.worker.unit_state import UnitState
from maintainer import Op, Outcome

_REPORT_EVERY = 30.0
_WARN_EVERY = 10.0
_MANY_CREATES = 10


class Occurrences:
    """Counts something that may happen to any record, and logs it now and then with an example."""

    def __init__(self, state: UnitState, level: int, message: str) -> None:
        self._state, self._level, self._message = state, level, message
        self._count, self._example, self._next_report = 0, "", float("-inf")

    def add(self, count: int, example: Callable[[], str]) -> None:
        """Count some more. `example` is called for the place of one, if none is known yet."""
        if count and not self._count:
            self._example = example()
        self._count += count

    def report_if_due(self) -> None:
        now = self._state.clock.monotonic()
        if self._count and now >= self._next_report:
            self._state.log.log(self._level, self._message, self._count, self._example)
            self._count, self._next_report = 0, now + _REPORT_EVERY


class Notices:
    """Warns an operator of things about the input that do not stop the worker.

    The unit makes one when it starts to lead, which warns of changed mappings. The `Recorder` then
    shows it each batch that has committed.
    """

    def __init__(self, application: Application, state: UnitState, stored: Checkpoint) -> None:
        unit, self._status = state.number, state.status
        self._log = state.log
        self._warned_at = float("-inf")
        self._creates = self._overwritten = 0
        self._overwrites_to_warn_of = _MANY_CREATES
        states = application.source_states_after(stored)
        placed = enumerate(application.sources_after(stored))
        sources = {number: source for number, source in placed if source}
        self.mappings = {number: flags_of(source.records) for number, source in sources.items()}
        self._partitioned = [
            n for n, s in sources.items() if len(application.input_partitions(unit, s.topic)) > 1
        ]
        self._topics = [state.topic for state in states]
        rules = application.rules_after(stored)
        self._types = TypeCheck(rules)
        late = "Events dropped as late, being older than the window"
        if rules.has_actions:
            late = "Late events, which were dropped or may have missed meetings"
        self._late = Occurrences(state, logging.WARNING, f"{late}: %d, the first at %s")
        self._edgeless = Occurrences(
            state, logging.INFO, "Records that gave no edge: %d, the first at %s"
        )
        for number, mapping in self.mappings.items():
            self._warn_of_changes(states[number], mapping, len(states) > 1)

    def _warn_of_changes(
        self, stored: SourceState, mapping: dict[str, str], is_one_of_many: bool
    ) -> None:
        """Warn of each mapping flag that differs from the stored one, and of unscoped row ids."""
        where = f" of {stored.topic!r}" if is_one_of_many else ""
        for flag in sorted(stored.mapping.keys() | mapping.keys()) if stored.mapping else ():
            now, was = mapping.get(flag, "not set"), stored.mapping.get(flag, "not set")
            if now != was:
                self._log.warning(
                    "%s is now %s, and was %s. That applies to records from here on; edges already "
                    "in the graph stay. To map all input anew, use `corestream reset`",
                    *(flag + where, now, was),
                )
        if stored.row_id and stored.graph_field and stored.first_format < 3:
            self._log.warning(
                "This application began before --row-id was scoped by --graph-field, so a row of "
                "one graph still replaces another graph's row with the same id. If ids repeat "
                "across graphs, start over with `corestream reset`"
            )

    def report_if_due(self) -> None:
        """Log the counts that have built up, unless that was done a short while ago."""
        self._late.report_if_due()
        self._edgeless.report_if_due()

    def _place_of(self, batch: Batch, row: int) -> str:
        origin = batch.origins[row].tolist()
        topic = self._topics[origin[SOURCE]]
        return f"{topic}, partition {origin[PARTITION]}, offset {origin[OFFSET]}"

    def look(self, batch: Batch) -> None:
        """Report a batch's late, skipped and rejected records, truncates and overwritten rows."""
        late = int((batch.applied.outcome == Outcome.LATE).sum())
        self._late.add(late, lambda: self._place_of(batch, _first_late_row(batch)))
        self._edgeless.add(batch.skipped, lambda: self._place_of(batch, _first_skipped_row(batch)))
        self.report_if_due()
        self._types.look(batch.events)
        self._status.lateness.add(late, int((batch.events.op != Op.ROW_EDGE).sum()))
        if (letters := batch.letters) and time.monotonic() - self._warned_at > _WARN_EVERY:
            self._warned_at, first = time.monotonic(), next(iter(letters.values())).headers
            where = "{topic}, partition {partition}, offset {offset}: {reason}".format(**first)
            self._log.warning(
                "Dead letters: %d in this batch, the first at %s", len(letters), where
            )
        if batch.events.op.max(initial=0) < Op.TRUNCATE:
            return
        truncates = batch.events.take(np.flatnonzero(batch.events.op == Op.TRUNCATE))
        sources = np.zeros(len(truncates)) if truncates.source is None else truncates.source
        if np.isin(sources, self._partitioned).any():
            self._log.warning(
                "The table was truncated. On several partitions, rows that were written around "
                "that moment may be on its wrong side; see docs/tables.md"
            )
        self._creates += int((batch.events.op == Op.NEW_ROW).sum())
        self._overwritten += batch.work.overwritten
        if self._overwritten >= max(self._overwrites_to_warn_of, self._creates // 4):
            self._overwrites_to_warn_of = 10 * self._overwritten
            self._log.warning(
                "%d of %d creates replaced a live row with the same key. If the key is not the "
                "row's, but a tenant or the like, name the row with --row-id",
                *(self._overwritten, self._creates),
            )


def _first_late_row(batch: Batch) -> int:
    """Return the row of the first record with a late event."""
    ran, reached = (batch.applied.outcome == Outcome.LATE).argmax(), batch.applied.reached
    return int(batch.records[ran if reached is None else reached.searchsorted(ran, "right")])


def _first_skipped_row(batch: Batch) -> int:
    is_skipped = np.bincount(batch.records, minlength=len(batch))[: len(batch)] == 0
    is_skipped[list(batch.letters)] = False
    return int(is_skipped.argmax())
