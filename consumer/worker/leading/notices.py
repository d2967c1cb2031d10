"""What an operator should hear about the input, though none of it stops the worker."""

import time

import numpy as np

from consumer.input.mapping.rules import flags_of
from consumer.state.checkpoint import Checkpoint
from consumer.state.source_state import SourceState, numbered
from consumer.values import logs
from consumer.worker.application import Application
from consumer.worker.leading.effect import Effect
from consumer.worker.unit_state import UnitState
from maintainer import Op, Outcome

_INTERVAL = 10.0
_MANY_CREATES = 10


class Notices:
    def __init__(self, application: Application, state: UnitState, stored: Checkpoint) -> None:
        unit, self._status = state.number, state.status
        self._log = logs.for_unit(__name__, unit)
        self._complained = float("-inf")
        self._creates = self._overwritten = 0
        self._warn_at = _MANY_CREATES
        states = application.sources_after(stored)
        placed = enumerate(numbered(application.settings.inputs, states))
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

    def look(self, effect: Effect) -> None:
        parsed, before, after = effect.batch.parsed, effect.before, effect.after
        late = int((effect.applied.outcome == Outcome.LATE).sum())
        self._status.lateness.add(late, int((parsed.events.op != Op.ROW_EDGE).sum()))
        if parsed.letters and time.monotonic() - self._complained > _INTERVAL:
            self._complained, first = time.monotonic(), next(iter(parsed.letters.values()))
            where = "{topic}, partition {partition}, offset {offset}: {reason}".format(
                **first.headers
            )
            self._log.warning(
                "Dead letters: %d in this batch, the first at %s", len(parsed.letters), where
            )
        if parsed.events.op.max(initial=0) < Op.TRUNCATE:
            return
        truncates = parsed.events.take(np.flatnonzero(parsed.events.op == Op.TRUNCATE))
        if (
            len(truncates)
            and np.isin(
                0 if truncates.source is None else truncates.source, self._partitioned
            ).any()
        ):
            self._log.warning(
                "The table was truncated. On several partitions, rows that were written around "
                "that moment may be on its wrong side; see docs/sources.md"
            )
        self._creates += int((parsed.events.op == Op.NEW_ROW).sum())
        self._overwritten += after.overwritten - before.overwritten
        if self._overwritten >= max(self._warn_at, self._creates // 4):
            self._warn_at = 10 * self._overwritten
            self._log.warning(
                "%d of %d creates replaced a live row with the same key. If the key is not the "
                "row's, but a tenant or the like, name the row with --row-id",
                *(self._overwritten, self._creates),
            )
