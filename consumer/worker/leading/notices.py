"""What an operator should hear about the input, though none of it stops the worker."""

import time

import numpy as np

from consumer.engine.batch import Batch
from consumer.input.mapping.rules import flags_of
from consumer.state.checkpoint import Checkpoint
from consumer.state.source_state import SourceState
from consumer.worker.application import Application
from consumer.worker.unit_state import UnitState
from maintainer import Op, Outcome

_INTERVAL = 10.0
_MANY_CREATES = 10


class Notices:
    """Logs warnings about the sources when a worker starts to lead, and about each batch."""

    def __init__(self, application: Application, state: UnitState, stored: Checkpoint) -> None:
        unit, self._status = state.number, state.status
        self._log = state.log
        self._complained = float("-inf")
        self._creates = self._overwritten = 0
        self._warn_at = _MANY_CREATES
        states = application.source_states_after(stored)
        placed = enumerate(application.sources_after(stored))
        sources = {number: source for number, source in placed if source}
        self.mappings = {number: flags_of(source.records) for number, source in sources.items()}
        self._partitioned = [
            n for n, s in sources.items() if len(application.input_partitions(unit, s.topic)) > 1
        ]
        for number, mapping in self.mappings.items():
            self._warn_of_changes(states[number], mapping, len(states) > 1)

    def _warn_of_changes(
        self, stored: SourceState, mapping: dict[str, str], is_one_of_many: bool
    ) -> None:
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

    def look(self, batch: Batch) -> None:
        """Warn of dead letters, of truncates, and of keys that do not seem to name rows."""
        late = int((batch.applied.outcome == Outcome.LATE).sum())
        self._status.lateness.add(late, int((batch.events.op != Op.ROW_EDGE).sum()))
        if batch.letters and time.monotonic() - self._complained > _INTERVAL:
            self._complained, first = time.monotonic(), next(iter(batch.letters.values()))
            where = "{topic}, partition {partition}, offset {offset}: {reason}".format(
                **first.headers
            )
            self._log.warning(
                "Dead letters: %d in this batch, the first at %s", len(batch.letters), where
            )
        if batch.events.op.max(initial=0) < Op.TRUNCATE:
            return
        truncates = batch.events.take(np.flatnonzero(batch.events.op == Op.TRUNCATE))
        sources = np.zeros(len(truncates)) if truncates.source is None else truncates.source
        if np.isin(sources, self._partitioned).any():
            self._log.warning(
                "The table was truncated. On several partitions, rows that were written around "
                "that moment may be on its wrong side; see docs/sources.md"
            )
        self._creates += int((batch.events.op == Op.NEW_ROW).sum())
        self._overwritten += batch.work.overwritten
        if self._overwritten >= max(self._warn_at, self._creates // 4):
            self._warn_at = 10 * self._overwritten
            self._log.warning(
                "%d of %d creates replaced a live row with the same key. If the key is not the "
                "row's, but a tenant or the like, name the row with --row-id",
                *(self._overwritten, self._creates),
            )
