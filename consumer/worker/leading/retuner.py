"""Brings a unit's graph to this worker's rules, when they differ from the stored ones."""

from dataclasses import replace

from consumer.engine.rule_change import RuleChange, SettingsEvent
from consumer.settings import GraphRules
from consumer.state.replica import Replica
from consumer.worker.ignore_watch import IgnoreWatch
from consumer.worker.unit_state import UnitState
from maintainer import Ids


class Retuner:
    """Changes the graph's rules: once when a worker starts to lead, and when its ignore file does.

    Call it only while no transaction is open, when the replica's checkpoint describes its graph.
    """

    def __init__(
        self, state: UnitState, replica: Replica, rules: GraphRules, ignore: IgnoreWatch
    ) -> None:
        self._state, self._replica, self._ignore = state, replica, ignore
        self.rules = rules
        """The rules that the flags ask for, but for the ignore list, which can change."""

    @property
    def is_due(self) -> bool:
        wanted = replace(self.rules, ignore=self._ignore.current.digest)
        return wanted != self._replica.checkpoint.rules

    def retune(self) -> RuleChange | None:
        """Change the graph if need be. The replica must be dropped unless the result commits."""
        graph, position, ignored = self._replica.graph, self._replica.position, self._ignore.current
        stored, wanted = self._replica.checkpoint.rules, replace(self.rules, ignore=ignored.digest)
        graph.maintainer.ignore_from_now(ignored)
        if wanted == stored:
            graph.rules = wanted  # whose --max-time-jump may still differ
            return None
        event, now = None, int(self._state.clock.time() * 1000)
        if position.entry and wanted.takes_an_event_from(stored):
            is_new_list = wanted.ignore != stored.ignore
            removed = graph.maintainer.matching(ignored) if is_new_list else Ids.of([])
            known = graph.clock.time if wanted.window_ms else position.latest_time
            event = SettingsEvent(removed, now if known is None else min(known, now))
            self._state.log.info(
                "Changing settings at seq %d: %s", graph.seq + 1, wanted.differences_from(stored)
            )
        return graph.change_rules(wanted, event, now)
