"""Runs the HTTP server's questions between a unit's transactions, at a limited pace."""

import asyncio
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

from consumer.http.api.answers import Answer, GraphView
from consumer.http.api.refusal import NO_LIVE_RING, RINGS_ARE_OFF, RefusalError
from consumer.output.encoder import ring_prefix
from consumer.values.citations import Place, SourceName
from consumer.worker.history.keeper import NoHistoryError, Recalled
from consumer.worker.history.lookup import Lookup
from consumer.worker.supervisor import Worker
from consumer.worker.unit_state import UnitState

MAX_WAITING = 128
"""The most pieces of work that may be queued or running. Any more are refused."""
PATIENCE = 5.0
"""The seconds that a question may wait for its turn between transactions."""
_LOOK_AGAIN = 0.003  # seconds between looks at whether a record has been committed
_HISTORY_PATIENCE = 0.5
_RESTORING = "the worker is restoring"

Result = TypeVar("Result")
Question = Callable[[GraphView], Answer]


class QueryQueue:
    """The queue through which the /v1 routes and the pages read the graph and the history.

    The server makes one, and calls it from the HTTP thread. The work is done on two threads of its
    own. The "query" thread reads the graph, and rests for as long as it has worked. The
    "history-query" thread reads the ring history. A call raises RefusalError if it cannot be
    answered.
    """

    def __init__(self, worker: Worker) -> None:
        self._worker = worker
        self._thread = ThreadPoolExecutor(1, "query")
        self._history_thread = ThreadPoolExecutor(1, "history-query")
        self._waiting = 0
        self._started = self._rest_until = 0.0

    async def ask(self, state: UnitState, question: Question, graph: str | None) -> Answer:
        """Answer a question from a unit's graph, as it is between two transactions."""
        return await self.run(self._answer, state, question, graph, time.monotonic() + PATIENCE)

    async def run(self, work: Callable[..., Result], *arguments: Any) -> Result:
        """Run work on the query thread, and return its result.

        Rendering comes here too. It needs no graph, but would take the interpreter from the worker.
        """
        return await self._queued(self._thread, self._throttled, work, *arguments)

    async def recall(
        self, question: Callable[[Lookup], Result], patience: float = _HISTORY_PATIENCE
    ) -> Recalled[Result]:
        """Answer a question from the history, after waiting a little for it to catch up."""
        if not self._worker.settings.ring_topic:
            raise RefusalError(404, RINGS_ARE_OFF)
        if not (history := self._worker.history):
            raise RefusalError(503, "the worker is starting")
        wanted, deadline = history.coverage.now(), time.monotonic() + patience
        while history.is_worth_waiting_for(wanted) and time.monotonic() < deadline:
            await asyncio.sleep(5 * _LOOK_AGAIN)
        try:
            return await self._queued(self._history_thread, history.ask, question, wanted)
        except NoHistoryError as error:
            raise RefusalError(503, str(error)) from None

    async def _queued(
        self, thread: ThreadPoolExecutor, work: Callable[..., Any], *arguments: Any
    ) -> Any:
        """Run work on a thread, unless too much is waiting already."""
        if self._waiting >= MAX_WAITING:
            raise RefusalError(503, "too many queries are waiting")
        self._waiting += 1
        try:
            return await asyncio.wrap_future(thread.submit(work, *arguments))
        finally:
            self._waiting -= 1

    async def wait_for(self, places: Sequence[Place]) -> None:
        """Wait until each of these input records is committed, but no longer than PATIENCE."""
        started = time.monotonic()
        for place in places:
            if place.topic not in self._worker.settings.topics.input_roles():
                raise RefusalError(400, f"after names {place.topic!r}, which is no input topic")
            while (reached := self._next_offset(place)) is None or reached <= place.offset:
                if (waited := time.monotonic() - started) > PATIENCE:
                    progress = (
                        "has not started on it" if reached is None else f"reads {reached} next"
                    )
                    reason = (
                        f"{place} is not committed yet; in that partition the worker {progress}"
                    )
                    raise RefusalError(503, reason, next_offset=reached)
                await asyncio.sleep(_LOOK_AGAIN + waited / 50)

    def _next_offset(self, place: Place) -> int | None:
        """Return the first offset of a record's partition that is not committed, if it is known."""
        if not self._worker.units:
            return None
        number = place.partition if self._worker.settings.topics.shard_by_partition else 0
        replica = self._unit_numbered(self.held_units(), number, "partition").replica
        sources = replica.checkpoint.sources if replica else []
        # A topic that was dropped as a source, and added again, is listed twice.
        offsets = {source.topic: source.offsets for source in sources}
        return offsets.get(place.topic, {}).get(place.partition)

    def held_units(self) -> list[UnitState]:
        """Return the states of this worker's units that are not idle."""
        if not self._worker.units:
            raise RefusalError(503, _RESTORING)
        return [unit.state for unit in self._worker.units if unit.state.status.role != "idle"]

    def unit_of_graph(self, graph: str | None) -> UnitState:
        """Return the state of the unit that holds a graph."""
        states, number = self.held_units(), self._worker.owners.unit_of(graph or "")
        if number is None and any(state.status.role == "restoring" for state in states):
            raise RefusalError(503, _RESTORING)
        return self._unit_numbered(states, number, "graph")

    def unit_of_ring(self, shard: int | None) -> UnitState:
        """Return the state of the unit that holds a ring, given the shard in the ring's id."""
        if (shard is None) == self._worker.settings.topics.shard_by_partition:
            raise RefusalError(404, NO_LIVE_RING)
        return self._unit_numbered(self.held_units(), shard or 0, "ring")

    @staticmethod
    def _unit_numbered(states: list[UnitState], number: int | None, what: str) -> UnitState:
        for state in states:
            if state.number == number:
                return state
        raise RefusalError(404, f"this worker holds no shard with that {what}")

    def _throttled(self, work: Callable[..., Result], *arguments: Any) -> Result:
        """Run work, after resting for as long as the work before it took."""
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
        """Take the unit's lock, and return the answer with the `seq` that it is true at."""
        patience = deadline - time.monotonic()
        state.queried = True  # so that the leader ends its transaction early
        has_lock = patience > 0 and state.lock.acquire(timeout=patience)
        state.queried = False
        self._started = time.monotonic()  # the wait for the lock does not count as work
        if not has_lock:
            raise RefusalError(503, "the query waited too long for its turn between transactions")
        try:
            if state.replica is None or state.status.role == "restoring":
                raise RefusalError(503, _RESTORING)
            live, sharded = state.replica.graph, self._worker.settings.topics.shard_by_partition
            prefix = ring_prefix(state.number if sharded else None)
            source_names = [SourceName(source.topic) for source in state.replica.checkpoint.sources]
            scoped = live.rules.scoped
            numbering, watched = live.numbering, self._worker.watched.current
            view = GraphView(
                live.maintainer, graph, scoped, prefix, source_names, numbering, watched
            )
            named = {} if graph is None else {"graph": graph}
            return {"seq": state.replica.position.seq, **named, **question(view)}
        finally:
            state.lock.release()
