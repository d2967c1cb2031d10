"""Questions to a unit's graph. One thread answers between transactions, and rests as it works."""

import asyncio
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

from consumer.http.api.answers import Answer, GraphView
from consumer.http.api.refusal import RINGS_ARE_OFF, RefusalError
from consumer.output.ring_encoder import ring_prefix
from consumer.values.citations import SourceName
from consumer.worker.history.keeper import NoHistoryError
from consumer.worker.history.lookup import Lookup
from consumer.worker.supervisor import Worker
from consumer.worker.unit_state import UnitState

MAX_WAITING = 128
PATIENCE = 5.0

Result = TypeVar("Result")
Question = Callable[[GraphView], Answer]


class QueryQueue:
    def __init__(self, worker: Worker) -> None:
        self._worker = worker
        self._thread = ThreadPoolExecutor(1, "query")
        self._history_thread = ThreadPoolExecutor(1, "history-query")
        self._waiting = 0
        self._started = self._rest_until = 0.0

    async def ask(self, state: UnitState, question: Question, graph: str | None) -> Answer:
        return await self.run(self._answer, state, question, graph, time.monotonic() + PATIENCE)

    async def run(self, work: Callable[..., Result], *arguments: Any) -> Result:
        """Also for work that needs no graph, but would take the interpreter from the worker."""
        return await self._queued(self._thread, self._in_turn, work, *arguments)

    async def recall(self, question: Callable[[Lookup], Result]) -> tuple[Result, str | None]:
        """From the history, with what is missing there. It never waits for a transaction."""
        if not self._worker.settings.ring_topic:
            raise RefusalError(404, RINGS_ARE_OFF)
        if not self._worker.history:
            raise RefusalError(503, "the worker is starting")
        try:
            return await self._queued(self._history_thread, self._worker.history.ask, question)
        except NoHistoryError as error:
            raise RefusalError(503, str(error)) from None

    async def _queued(
        self, thread: ThreadPoolExecutor, work: Callable[..., Any], *arguments: Any
    ) -> Any:
        if self._waiting >= MAX_WAITING:
            raise RefusalError(503, "too many queries are waiting")
        self._waiting += 1
        try:
            return await asyncio.wrap_future(thread.submit(work, *arguments))
        finally:
            self._waiting -= 1

    def held_units(self) -> list[UnitState]:
        if not self._worker.units:
            raise RefusalError(503, "the worker is restoring")
        return [unit.state for unit in self._worker.units if unit.state.status.role != "idle"]

    def unit_of_graph(self, graph: str | None) -> UnitState:
        states, number = self.held_units(), self._worker.owners.unit_of(graph or "")
        if number is None and any(state.status.role == "restoring" for state in states):
            raise RefusalError(503, "the worker is restoring")
        return self._held(states, number, "graph")

    def unit_of_ring(self, shard: int | None) -> UnitState:
        if (shard is None) == self._worker.settings.topics.shard_by_partition:
            raise RefusalError(404, "no live ring has that id")
        return self._held(self.held_units(), shard or 0, "ring")

    @staticmethod
    def _held(states: list[UnitState], number: int | None, what: str) -> UnitState:
        for state in states:
            if state.number == number:
                return state
        raise RefusalError(404, f"this worker holds no shard with that {what}")

    def _in_turn(self, work: Callable[..., Result], *arguments: Any) -> Result:
        time.sleep(max(self._rest_until - time.monotonic(), 0))
        self._started = time.monotonic()
        try:
            return work(*arguments)
        finally:
            now = time.monotonic()
            time_spent = now - self._started
            self._rest_until = now + time_spent  # so the worker keeps half of the time

    def _answer(
        self, state: UnitState, question: Question, graph: str | None, deadline: float
    ) -> Answer:
        patience = deadline - time.monotonic()
        state.queried = True
        got_it = patience > 0 and state.lock.acquire(timeout=patience)
        state.queried = False
        self._started = time.monotonic()  # waiting is no work
        if not got_it:
            raise RefusalError(503, "the query waited too long for its turn between transactions")
        try:
            if state.replica is None or state.status.role == "restoring":
                raise RefusalError(503, "the worker is restoring")
            live, sharded = state.replica.graph, self._worker.settings.topics.shard_by_partition
            prefix = ring_prefix(state.number if sharded else None)
            source_names = [SourceName(source.topic) for source in state.replica.checkpoint.sources]
            scoped = live.rules.scoped
            view = GraphView(live.maintainer, graph, scoped, prefix, source_names, live.numbering)
            answer = question(view)
            named = {} if graph is None else {"graph": graph}
            return {"seq": state.replica.position.seq, **named, **answer}
        finally:
            state.lock.release()
