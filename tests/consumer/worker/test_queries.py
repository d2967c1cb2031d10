"""The routes and the ring history, on a worker whose broker is in memory."""

import json
import threading
from itertools import combinations
from types import SimpleNamespace

import pytest

from consumer.http.server import serve
from consumer.settings import Http, Rings
from consumer.worker.history.keeper import HistoryKeeper
from devtools.worker_process import http_get
from tests.consumer.worker.memory_broker import MemoryReader


@pytest.fixture
def worker(kafka, start):
    kafka.send({"u": u, "v": v} for u, v in combinations("abcd", 2))
    return start(rings=Rings(3)).settle()


@pytest.fixture
def get(worker, kafka):
    unit = worker.unit
    history = HistoryKeeper(
        unit._application, lambda topic: MemoryReader(kafka, topic), worker.shutdown, [unit.state]
    )
    history.start()
    whole = SimpleNamespace(**vars(worker), units=[unit], history=history)
    with serve(whole, Http(http_port=0)) as port:

        def get(path):
            status, body = http_get(port, path)
            return status, json.loads(body)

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
