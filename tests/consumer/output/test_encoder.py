import json

from hypothesis import given
from hypothesis import strategies as st

from consumer.input.mapping.decoder import Decoder
from consumer.output.encoder import Encoder
from consumer.settings import Output, Records, Semantics
from consumer.values.fields import EARLIEST, LATEST
from tests.consumer.topics import apply, graph_of

TEXT = st.text(min_size=1) | st.text('"\\\x00\x1f\x7f\x9b\xa0é', min_size=1, max_size=300)


def keys_and_values(records, semantics):
    graph = graph_of(semantics)
    done = apply(graph, Decoder(Records(), semantics).decode(records))
    (batch,) = Encoder(Output(), graph.rules).encode(done.applied, done.first_seq)
    return batch.keys(), batch.values()


@given(
    ends=st.lists(
        TEXT.filter(str.strip) | st.integers(-(2**64), 2**64), min_size=2, max_size=2, unique_by=str
    ),
    graph=st.none() | TEXT.filter(lambda name: "\x1f" not in name),
    ts=st.integers(EARLIEST, LATEST),
)
def test_the_compiled_encoder_agrees_with_json(ends, graph, ts):
    semantics = Semantics(graph_field=graph and "g")
    value = json.dumps({"u": ends[0], "v": ends[1], "g": graph, "ts": ts}).encode()
    keys, values = keys_and_values([value], semantics)
    u, v = map(str, ends)
    shared = {"old": 0, "core": 1, "seq": 1, "op": "insert", "u": u, "v": v, "ts": ts}
    shared |= {"graph": graph} if graph else {}
    assert [json.loads(value) for value in values] == [
        {"vertex": name, **shared} for name in (u, v)
    ]
    assert [json.loads(key) if graph else key.decode() for key in keys] == [
        [graph, name] if graph else name for name in (u, v)
    ]
    assert not any(ord(c) < 32 or 127 <= ord(c) < 160 for value in values for c in value.decode())


def test_integers_of_every_length():
    near = {sign * 10**power + by for sign in (1, -1) for power in range(19) for by in (-1, 0, 1)}
    ids = [*sorted(near), 2**63 - 1, -(2**63)]
    records = [json.dumps({"u": number, "v": "hub"}).encode() for number in ids]
    keys, _ = keys_and_values(records, Semantics())
    assert [key for key in keys if key != b"hub"] == [b"%d" % number for number in ids]
