"""What an operator should hear about the input, though none of it stops the worker."""

import time

from consumer import logs
from consumer.application.application import Application
from consumer.application.unit_state import UnitState
from consumer.mapping.rules import flags_of
from consumer.storage.checkpoint import Position
from consumer.worker.effect import Effect
from maintainer import Op, Outcome

_INTERVAL = 10.0
_MANY_CREATES = 10


class Notices:
    def __init__(self, application: Application, state: UnitState, stored: Position) -> None:
        unit, self._status = state.number, state.status
        self.mapping = flags_of(application.settings.records)
        self._log = logs.for_unit(__name__, unit)
        self._has_partitions = len(application.input_partitions(unit)) > 1
        self._complained = float("-inf")
        self._creates = self._overwritten = 0
        self._warn_at = _MANY_CREATES
        flags = sorted(stored.mapping.keys() | self.mapping.keys()) if stored.mapping else ()
        for flag in (flag for flag in flags if stored.mapping.get(flag) != self.mapping.get(flag)):
            self._log.warning(
                "%s is now %s, and was %s. That applies to records from here on; edges already in "
                "the graph stay. To map all input anew, use `corestream reset`",
                *(flag, self.mapping.get(flag, "not set"), stored.mapping.get(flag, "not set")),
            )
        settings = application.settings
        if settings.records.row_id and settings.semantics.graph_field and stored.first_format < 3:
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
            where = "partition {partition}, offset {offset}: {reason}".format(**first.headers)
            self._log.warning(
                "Dead letters: %d in this batch, the first at %s", len(parsed.letters), where
            )
        if parsed.events.op.max(initial=0) < Op.TRUNCATE:
            return
        if self._has_partitions and (parsed.events.op == Op.TRUNCATE).any():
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
