"""The routes and the ring history, on a worker whose broker is in memory."""

import json
import re
import threading
import time
from functools import partial
from itertools import combinations
from types import SimpleNamespace
from urllib.error import HTTPError
from urllib.request import urlopen

import jsonschema
import openapi_spec_validator
import pytest

from consumer.http.api import queries, query_queue
from consumer.http.server import serve
from consumer.settings import Http, Rings
from consumer.worker.history.index import Index
from consumer.worker.history.keeper import HistoryKeeper, RingTopic
from consumer.worker.watchers import ListWatch
from tests.consumer.worker.memory_broker import MemoryReader


@pytest.fixture
def worker(kafka, start, tmp_path):
    kafka.send({"u": u, "v": v} for u, v in combinations("abcd", 2))
    (watch_file := tmp_path / "watched.txt").write_text("nobody\n")
    return start(rings=Rings(3, ring_links=True, watch_file=watch_file)).settle()


@pytest.fixture
def get(worker, kafka):
    unit = worker.unit
    topic = RingTopic(partial(MemoryReader, kafka), lambda: {0: len(kafka.log("ring-changes"))})
    watched = ListWatch.of_watched(worker.settings, worker.shutdown)
    history = HistoryKeeper(unit._application, topic, worker.shutdown, [unit.state], watched)
    history.start()
    watched.start()
    whole = SimpleNamespace(**vars(worker), units=[unit], history=history, watched=watched)
    with serve(whole, Http(http_port=0)) as port:

        def get(path, body=None):
            """With a body, it is a POST."""
            data = body if body is None or isinstance(body, bytes) else json.dumps(body).encode()
            try:
                with urlopen(f"http://127.0.0.1:{port}{path}", data) as answer:
                    return answer.status, json.load(answer)
            except HTTPError as refusal:
                return refusal.status, json.load(refusal)

        yield get


def test_a_query_waits_for_the_commit_in_progress(kafka, get):
    is_open, may_commit, answers = threading.Event(), threading.Event(), []

    def slow(commit):
        is_open.set()
        may_commit.wait(20)
        return commit()

    kafka.faults[kafka.commits + 1] = slow
    kafka.send([{"op": "remove", "u": "a", "v": "b"}])
    assert is_open.wait(20)
    asker = threading.Thread(target=lambda: answers.append(get("/v1/vertices/a")[1]))
    asker.start()
    asker.join(0.2)
    assert not answers
    may_commit.set()
    asker.join()
    assert (answers[0]["core"], answers[0]["seq"]) == (2, 7)


def test_pages_hold_each_member_once_and_a_made_up_cursor_is_refused(get):
    first = get("/v1/cores/3?limit=3")[1]
    second = get(f"/v1/cores/3?cursor={first['next_cursor']}")[1]
    assert sorted(member["vertex"] for member in first["members"] + second["members"]) == [*"abcd"]
    assert get("/v1/cores/3?cursor=2")[0] == 409


def test_a_ring_that_has_ended_is_in_the_history(kafka, worker, get):
    kafka.send([{"op": "remove_vertex", "u": "a"}])
    worker.until(lambda: get("/v1/rings?state=ended")[1].get("rings"))
    assert get("/v1/rings/1")[0] == 404
    changes = get("/v1/rings/1/history")[1]["changes"]
    assert changes == kafka.published("ring-changes")
    assert [change["event"] for change in changes] == ["formed", "dissolved"]


def test_many_vertices_are_looked_up_at_one_seq(get):
    ids = ["d", "nobody", 7, "a", "d"]
    singly = [get(f"/v1/vertices/{name}")[1] for name in ids]
    assert {answer.pop("seq") for answer in singly} == {6}
    assert get("/v1/vertices", {"ids": ids}) == (200, {"seq": 6, "vertices": singly})
    assert get("/v1/vertices", {"ids": ["x" * 1024] * 10_000})[0] == 200
    assert get("/v1/vertices", {"ids": ["a"] * 10_001})[0] == 413
    for bad in (b"{", [], {}, {"ids": "a"}, {"ids": [True]}, {"ids": [""]}, {"ids": ["x" * 1025]}):
        assert get("/v1/vertices", bad)[0] == 400, bad


def test_after_waits_for_a_record_or_says_how_far_the_worker_is(kafka, get, monkeypatch):
    threading.Timer(0.2, kafka.send, [[{"u": "a", "v": "e"}]]).start()
    assert get("/v1/vertices/e?after=edges/0/6")[1]["core"] == 1
    monkeypatch.setattr(query_queue, "PATIENCE", 0.3)
    status, answer = get("/v1/cores?after=edges/0/6&after=edges/0/7")
    assert (status, answer["next_offset"]) == (503, 7)
    assert [get(f"/v1/cores?after={bad}")[0] for bad in ("7", "other/0/0")] == [400, 400]


def test_a_guessed_parameter_is_named_in_the_answer(get):
    assert get("/v1/vertices/a?at=2026-01-01&limit=1")[1]["ignored"] == ["at", "limit"]
    assert get("/v1/vertices?at=1", {"ids": [], "as_of": 1})[1]["ignored"] == ["at", "as_of"]
    assert "ignored" not in get("/v1/cores/3?limit=1")[1]


def closed(schema):
    """Forbid the fields that a schema does not describe, so that none can be forgotten."""
    if isinstance(schema, list):
        return [*map(closed, schema)]
    if not isinstance(schema, dict):
        return schema
    strict = {"additionalProperties": False} if "properties" in schema else {}
    return strict | {name: closed(inner) for name, inner in schema.items()}


def test_the_answers_fit_the_openapi_description(kafka, worker, get):
    description = get("/v1/openapi.json")[1]
    openapi_spec_validator.validate(description)
    routes = [*queries.ROUTES, *queries.PAST_ROUTES, queries.MANY_VERTICES]
    assert {re.sub(r":\S+?}", "}", route) for route in routes} == description["paths"].keys()
    kafka.send(
        [*({"u": u, "v": v} for u, v in combinations("wxyz", 2)), {"op": "remove_vertex", "u": "w"}]
    )
    worker.until(lambda: get("/v1/rings?state=ended")[1].get("rings"))
    for template, operations in description["paths"].items():
        ((method, operation),) = operations.items()
        path = template.format(id="a", k=3, ring=1)
        for query, status in {"": 200, "?state=ended": 200, "?graph=g": 400}.items():
            found, answer = get(path + query, {"ids": ["a"]} if method == "post" else None)
            schema = operation["responses"]["200"]["content"]["application/json"]["schema"]
            schema = schema if status == 200 else {"$ref": "#/components/schemas/Error"}
            assert found == status
            jsonschema.validate(answer, closed(schema | {"components": description["components"]}))


def test_rings_have_facts_and_sort_by_each_of_them(kafka, worker, get):
    def clique(kind, size):
        return [{"u": u, "v": v} for u, v in combinations([f"{kind}:{n}" for n in range(size)], 2)]

    def order(query):
        return [ring["ring"] for ring in get(f"/v1/rings?{query}")[1]["rings"]]

    tail = [{"u": f"ip:{n}", "v": f"card:{(n + step) % 4}"} for n in range(5) for step in range(3)]
    events = [*clique("user", 7), *clique("card", 4), *tail]
    kafka.send(event | {"ts": int(time.time() * 1000) + 1000 + n} for n, event in enumerate(events))
    worker.settings.rings.watch_file.write_text("a  # known\nb\ncard:0\n")
    worker.until(lambda: order("sort=watched") == ["1", "3", "2"])
    ring = get("/v1/rings")[1]["rings"][0]
    assert (ring["types"], ring["density"], ring["watched"]) == ({"ip": 5, "card": 4}, 2.333, 1)
    orders = {"size": "321", "density": "231", "watched": "132", "changed": "321"}
    for by, expected in orders.items():
        assert order(f"sort={by}") == [*expected] == order(f"sort={by}&order=asc")[::-1]
    assert [get(f"/v1/rings?{bad}")[0] for bad in ("sort=age", "order=up")] == [400, 400]

    cards = [f"card:{n}" for n in range(4)]
    kafka.send(
        {"op": "remove_vertex", "u": u} for u in ["a", *(f"user:{n}" for n in range(4)), *cards]
    )
    answer = get(f"/v1/rings?state=ended&after=edges/0/{6 + len(events) + 8}")[1]
    assert (answer["seq"], answer["missing"]) == (6 + len(events) + 9, None)
    assert {name: answer["rings"][0][name] for name in ring if name != "ts"} | {
        "ts": ring["ts"]
    } == ring
    for by, expected in orders.items():
        first = get(f"/v1/rings?state=ended&sort={by}&order=asc&limit=1")[1]
        rest = order(f"state=ended&sort={by}&order=asc&cursor={first['next_cursor']}")
        assert [first["rings"][0]["ring"], *rest] == [*reversed(expected)]
    worker.settings.rings.watch_file.write_text("user:6\n")
    worker.until(lambda: order("state=ended&sort=watched")[0] == "2")


def test_a_history_that_lags_says_so_and_gives_its_seq(kafka, worker, get, monkeypatch):
    assert get("/v1/rings?state=ended&after=edges/0/5")[1]["seq"] == 6
    may_add, add = threading.Event(), Index.add
    monkeypatch.setattr(Index, "add", lambda *arguments: may_add.wait(20) and add(*arguments))
    kafka.send([{"op": "remove_vertex", "u": "a"}])
    worker.settle()
    answer = get("/v1/rings?state=ended")[1]
    may_add.set()
    assert (answer["rings"], answer["seq"]) == ([], 6) and "at seq 6 of 7" in answer["missing"]
