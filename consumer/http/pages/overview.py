"""Gathers the values for the front page: the rings, the worker's health, hubs and cores."""

import math
from collections import Counter
from functools import partial
from itertools import pairwise

from aiohttp import web

from consumer.http.api.answers import Answer, GraphView
from consumer.http.api.query_queue import QueryQueue
from consumer.http.api.refusal import RefusalError, integer, ring_order
from consumer.http.pages.paging import Pager
from consumer.output.encoder import ring_prefix
from consumer.values.fields import RecordError
from consumer.values.times import parse_time
from consumer.worker.history.lookup import ANY_RING, Choice, Listing, Lookup
from consumer.worker.supervisor import Worker
from maintainer import RingChoice

_LISTED = 20  # rows of each list
_BARS = 16  # in the histogram of core numbers, roughly


async def overview(worker: Worker, queue: QueryQueue, request: web.Request) -> Answer:
    """Return the values for the front page, summed over the worker's units.

    The worker's health is shown even when its graph or its history cannot be read.
    """
    given = {name: request.query.get(name, "") for name in ("size", "from", "to", "sort", "order")}
    if given["order"] in ("size", "time"):  # as older links have it
        request = request.clone(rel_url=request.rel_url.update_query(order="desc"))
    has_watch_list = bool(worker.settings.rings.watch_file)
    by, is_rising = ring_order(request, "watched" if has_watch_list else "size")
    choice = _ring_filter(given)._replace(by=by, ascending=is_rising)
    live, ended, hubs = (Pager(request, name, _LISTED) for name in ("live", "ended", "hubs"))

    def from_history(history: Lookup) -> tuple[Listing, list[str]]:
        too_young = history.formed_after(choice.end) if given["to"] else []
        return history.ended(None, ended.start, ended.size, choice), too_young

    try:
        (past, too_young), history_problem, _ = await queue.recall(from_history)
    except RefusalError as refusal:
        past, too_young, history_problem = Listing([], 0), [], str(refusal)
    units, problem = [], None
    try:
        question = partial(_unit_summary, choice, too_young, live.end, hubs.end)
        units = [await queue.ask(unit, question, None) for unit in queue.held_units()]
    except RefusalError as refusal:
        problem = str(refusal)

    def total(name: str) -> int:
        return sum(unit[name] for unit in units)

    def listed(pager: Pager, name: str, order: str, is_rising: bool = False) -> object:
        """Merge the units' lists called `name` by the field `order`, and return one part."""
        rows = [row for unit in units for row in unit[name]]
        rows.sort(key=lambda row: row[order], reverse=not is_rising)
        return pager.shown(rows[pager.start : pager.end], total(f"{name}_total"))

    shells = sum((Counter(unit["shells"]) for unit in units), Counter[int]())
    k = max((unit["k"] for unit in units), default=worker.settings.rings.ring_core)
    return {
        "health": _health(worker),
        "problem": problem,
        "k": k,
        "vertices": shells.total(),
        "bars": _bars(shells, k),
        "filter": given,
        "sort": {"by": by, "is_rising": is_rising, "live": live, "ended": ended},
        "live": listed(live, "rings", "ts" if by == "changed" else by, is_rising),
        "hubs": listed(hubs, "hubs", "live_degree"),
        "ended": ended.shown(past.rows, past.total),
        "missing": history_problem,
        **{name: total(name) for name in ("edges", "set_aside", "ring_count")},
    }


def _ring_filter(given: dict[str, str]) -> Choice:
    """Parse the page's filter on the size and the time of rings."""
    try:
        start = parse_time(given["from"]) if given["from"] else ANY_RING.start
        end = parse_time(given["to"]) if given["to"] else ANY_RING.end
    except RecordError:
        raise RefusalError(400, "a time is written as in 2026-03-01T12:00") from None
    return Choice(integer("size", given["size"] or "0"), start, end)


def _unit_summary(
    choice: Choice, too_young: list[str], most_rings: int, most_hubs: int, view: GraphView
) -> Answer:
    """Return one unit's counts, with its first hubs and its first rings that pass the filter.

    A live ring existed in a period unless it is among those that formed after it, the `too_young`.
    """
    maintainer, prefix = view.maintainer, view.ring_prefix
    without = [int(ring.removeprefix(prefix)) for ring in too_young if ring.startswith(prefix)]
    wanted = RingChoice(choice.by, choice.ascending, min_size=choice.min_size, without=without)
    rings, chosen = view.ranked(wanted, 0, most_rings)
    return {
        "shells": maintainer.histogram(),
        "edges": maintainer.edge_count,
        "set_aside": maintainer.live_edge_count - maintainer.edge_count,
        "k": maintainer.ring_core,
        "ring_count": maintainer.ring_count,
        "rings": rings,
        "rings_total": chosen,
        "hubs": view.hubs(0, most_hubs)["hubs"],
        "hubs_total": maintainer.hub_count,
    }


def _health(worker: Worker) -> Answer:
    """Return the worker's verdict, roles, lag, rate, latency in milliseconds and warnings."""
    statuses = [unit.state.status for unit in worker.units]
    roles = Counter(status.role for status in statuses)
    roles_text = [
        role if len(statuses) == 1 else f"{role} in {n} shards" for role, n in roles.items()
    ]
    verdict = (
        "Stalled" if worker.stalled_units() else "Healthy" if worker.is_ready() else "Not ready"
    )
    rate, median, tail = worker.metrics.latency.lately(0.5, 0.99)
    lateness = [status.lateness.counts() for status in statuses]
    sharded = worker.settings.topics.shard_by_partition
    # A giant ring holds over half of the K-core, which is a sign of a value that everyone shares.
    giants = [
        giant._asdict() | {"name": f"{ring_prefix(number if sharded else None)}{giant.ring}"}
        for number, giant in enumerate(status.giant for status in statuses)
        if giant
    ]
    topics = [source.topic for source in worker.settings.inputs]
    return {
        "verdict": verdict,
        "well": verdict == "Healthy",
        "roles": ", ".join(roles_text) or "waiting for Kafka",
        "active": "active" in roles,
        "lag": sum(status.lag for status in statuses),
        "rate": rate,
        "median": 1000 * median,
        "tail": 1000 * tail,
        "late": sum(late for late, _ in lateness),
        "recent_events": sum(events for _, events in lateness),
        "giants": giants,
        "unmatched": worker.ignore.current.unmatched() if "active" in roles else None,
        "sources": {topic: _source_counts(worker, topic) for topic in topics},
    }


def _source_counts(worker: Worker, topic: str) -> list[float]:
    """Return a source's lag, and its counts of records, late events and rejected records."""
    lag = sum(unit.state.status.lag_by_source[topic] for unit in worker.units)
    metrics = worker.metrics
    counters = (metrics.source_records, metrics.source_late, metrics.source_rejects)
    collected = (next(iter(counter.labels(topic).collect())) for counter in counters)
    return [lag, *(metric.samples[0].value for metric in collected)]


def _bars(shells: Counter[int], k: int) -> list[Answer]:
    """Return the bars of the histogram of core numbers, on a logarithmic scale.

    Each bar covers a range of core numbers. No range has numbers on both sides of K.
    """
    top = max(shells, default=0)
    lows = set(range(1, top + 1, math.ceil(top / _BARS) or 1))
    if 0 < k <= top:
        lows.add(k)
    ranges = [range(low, high) for low, high in pairwise([*sorted(lows), top + 1])]
    counts = [sum(shells[core] for core in cores) for cores in ranges]
    return [
        {
            "label": f"{cores[0]} to {cores[-1]}" if len(cores) > 1 else str(cores[0]),
            "low": cores[0],
            "count": count,
            "percent": round(100 * math.log1p(count) / math.log1p(max(counts)), 1),
        }
        for cores, count in zip(ranges, counts, strict=True)
    ]
