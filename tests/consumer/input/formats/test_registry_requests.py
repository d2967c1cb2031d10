"""How schemas are asked for, against a mock of the rules of Confluent's registry."""

import json
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import unquote

import pytest

from consumer.values.errors import CredentialsError, SettingsError
from tests.consumer.topics import read

UNKNOWN = 404, {"error_code": 40403}
ONE_AND_TWO = b"\0\0\0\0\1\2\4"  # schema 1, and two longs


def longs(*names, **more):
    fields = [{"name": name, "type": "long"} for name in names]
    return 200, {"schema": json.dumps({"type": "record", "name": "R", "fields": fields}), **more}


@contextmanager
def registry_that(answer):
    """Yield the flag for a server that replies with the status and body of `answer(request)`."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            status, body = answer(self)
            self.send_response(status)
            self.end_headers()
            self.wfile.write(json.dumps(body).encode())

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield f"--schema-registry=http://127.0.0.1:{server.server_port}"
        server.shutdown()


def by_path(answers):
    return registry_that(lambda request: answers.get(unquote(request.path), UNKNOWN))


def test_values_and_keys_are_found_in_their_subjects_contexts():
    answers = {
        "/schemas/ids/1": longs("unrelated", "other"),
        "/schemas/ids/1?subject=follows-value": longs("u", "v"),
        "/schemas/ids/1?subject=follows-key": longs("id"),
    }
    records = [(b"\0\0\0\0\1\2", ONE_AND_TWO), (b"x", {"u": 7, "v": 8}), (b'{"id":1}', None)]
    with by_path(answers) as flag:
        assert read([flag], [ONE_AND_TWO], topic="follows").edges == {"1 2"}
        assert read([flag, "--edges=rows"], records, topic="follows").edges == {"7 8"}


def test_a_schema_under_a_subject_of_another_name_is_still_found():
    with by_path({"/schemas/ids/1": longs("u", "v")}) as flag:
        assert read([flag], [ONE_AND_TWO], topic="follows").edges == {"1 2"}


def test_a_reference_is_looked_up_in_its_parents_context():
    references = [{"name": "R", "subject": "pair", "version": 1}]
    parent = {"schema": '"R"', "subject": ":.eu:follows-value", "references": references}
    answers = {
        "/schemas/ids/1?subject=follows-value": (200, parent),
        "/subjects/pair/versions/1?deleted=true": longs("unrelated", "other"),
        "/subjects/:.eu:pair/versions/1?deleted=true": longs("u", "v"),
    }
    with by_path(answers) as flag:
        assert read([flag], [ONE_AND_TWO], topic="follows").edges == {"1 2"}


@pytest.mark.parametrize("status", [400, 405, 422])
def test_a_refused_request_stops_with_the_registrys_message(status):
    refusal = status, {"error_code": status, "message": "No such cluster"}
    with registry_that(lambda _: refusal) as flag, pytest.raises(SettingsError, match="No such"):
        read([flag], [ONE_AND_TWO])


def test_headers_are_sent_and_a_token_file_is_read_again(tmp_path):
    (token := tmp_path / "token").write_text("first\n")
    seen = []

    def answer(request):
        seen.append((request.headers["Authorization"], request.headers["target-sr-cluster"]))
        token.write_text("second\n")
        return longs("u", "v") if seen[-1][0] == "Bearer second" else (401, {})

    flags = ["--schema-registry-token-file", token, "--schema-registry-header=target-sr-cluster=c1"]
    with registry_that(answer) as flag:
        assert read([flag, *flags], [ONE_AND_TWO]).edges == {"1 2"}
    assert seen == [("Bearer first", "c1"), ("Bearer second", "c1")]

    with registry_that(lambda _: (401, {})) as flag, pytest.raises(CredentialsError):
        read([flag, *flags], [ONE_AND_TWO])
