import json
import socket
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from itertools import combinations
from urllib.parse import quote

from devtools.worker_process import eventually
from tests.kafka.harness import churn
from tests.oracle import Model

ODD = 'a/b {é}?<i>"'


def test_queries(app):
    edges = [
        *combinations([1, 2, "03", ODD], 2),
        *combinations("wxyz", 2),
        (1, "via"),
        ("via", "w"),
    ]
    app.send(events := [{"u": u, "v": v} for u, v in edges])
    worker = app.start()
    app.check(cores := Model().feed(events).cores())

    vertex = {"seq": 14, "vertex": "1", "core": 3, "degree": 4, "hub": False, "live_degree": 4}
    assert worker.query("/v1/vertices/1") == vertex
    assert worker.query("/v1/vertices/3")["core"] == 0
    assert worker.query(f"/v1/vertices/{quote(ODD, safe='')}")["core"] == 3
    assert worker.query("/v1/cores") == {
        "seq": 14,
        "max_core": 3,
        "vertices": 9,
        "histogram": {"2": 1, "3": 8},
    }

    members, cursor = [], 0
    while cursor is not None:
        page = worker.query(f"/v1/cores/3?limit=3&cursor={cursor}")
        members, cursor = members + page["members"], page["next_cursor"]
    assert sorted(m["vertex"] for m in members) == sorted(v for v in cores if cores[v] == 3)
    cursor, standby = worker.query("/v1/cores/3?limit=3")["next_cursor"], app.start(state="other")
    status, body = standby.ready().get(f"/v1/cores/3?cursor={cursor}")
    assert (status, "another worker" in body) == (409, True)

    ring = worker.query("/v1/vertices/x/component")
    assert (ring["k"], ring["truncated"]) == (3, False)
    assert sorted(map(sorted, ring["edges"])) == [*map(list, combinations("wxyz", 2))]
    assert len(worker.query("/v1/vertices/x/component?k=2")["members"]) == 9
    assert worker.query("/v1/vertices/x/component?k=2&limit=5")["truncated"]

    for path in (
        "cores/x",
        "cores/-1",
        "cores/3?limit=0",
        "cores/3?limit=10001",
        "cores?graph=g",
        "vertices/" + "x" * 2000,
    ):
        status, body = worker.get(f"/v1/{path}")
        assert (status, list(json.loads(body))) == (400, ["error"]), path


def test_the_token_guards_v1_alone_and_is_never_logged(app):
    worker = app.start("--http-token", "open-sesame", "--graph-field", "g").ready()
    path = "/v1/cores?graph=a"
    assert [worker.get(p)[0] for p in (path, "/metrics", "/healthz")] == [401, 200, 200]
    assert worker.get(path, Authorization="Bearer nopé")[0] == 401
    assert worker.get(path, Authorization="Bearer open-sesame")[0] == 200
    assert worker.get("/v1/cores", Authorization="Bearer open-sesame")[0] == 400
    with socket.create_connection(("127.0.0.1", worker.port)) as client:
        client.sendall(b"GET / HTTP/1.1\r\nAuthorization : Bearer open-sesame\r\n\r\n")
        assert b"400" in client.recv(100)
    worker.stop()
    assert "open-sesame" not in worker.log
    assert "Serving HTTP on 127.0.0.1:" in worker.log


def test_answers_under_load_are_committed_states_while_slow_clients_hang_on(app):
    events = churn(20_000, vertices=200)
    app.create(partitions=1)
    worker = app.start("--batch-size", 200).ready()

    def ask_until_done(_):
        answers = {}
        eventually(
            lambda: answers.setdefault((a := worker.query("/v1/cores"))["seq"], a)["seq"] == 20_000
        )
        return answers

    with ExitStack() as stack, ThreadPoolExecutor(8) as clients:
        for _ in range(200):
            idler = stack.enter_context(socket.create_connection(("127.0.0.1", worker.port)))
            idler.sendall(b"GET /v1/cores HTTP/1.1\r\nHost: x")
        asking = clients.map(ask_until_done, range(8))
        app.send(events)
        assert worker.get("/healthz")[0] == 200
        answers = {seq: answer for found in asking for seq, answer in found.items()}

    assert len(answers) > 3
    model, done = Model(), 0
    for seq in sorted(answers):
        expected = Counter(map(str, model.feed(events[done:seq]).cores().values()))
        assert answers[seq]["histogram"] == expected
        done = seq
