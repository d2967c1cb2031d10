"""The worker's rate on each format, as a share of flat JSON with the same edges and window."""

import io
import os
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path
from statistics import median
from typing import Any

import fastavro
import orjson
from confluent_kafka.schema_registry import Schema, SchemaRegistryClient
from google.protobuf import message_factory

from benchmarks import graphs
from benchmarks.graphs import timed
from benchmarks.pipeline import workloads
from benchmarks.pipeline.rig import Rig
from benchmarks.pipeline.workloads import Workload
from benchmarks.report import Report
from consumer.input.formats.proto_files import file_descriptor
from consumer.input.mapping.decoder import Decoder
from consumer.settings import Records, Semantics
from consumer.values.record_batch import RecordBatch
from devtools.registry import SchemaRegistry

ROUNDS, WINDOW = 3, 300_000
BESIDE = os.environ.get("CORESTREAM_BENCH_BESIDE")
"""Another checkout, built in place, whose worker takes turns with this one's."""
PATHS = ["--u-field=payer.id", "--v-field=payee.id", "--ts-field=created_at"]
TYPED = ["--edge=user:payer.id,user:payee.id", "--where=amount >= 1", "--ts-field=created_at"]

_PROTO = """syntax = "proto3";
message Payment {
  string id = 1; Party payer = 2; Party payee = 3; double amount = 4; string created_at = 5;
}
message Party { int64 id = 1; string country = 2; }"""


def _record(name: str, **fields: Any) -> dict[str, Any]:
    return {
        "type": "record",
        "name": name,
        "fields": [{"name": n, "type": t} for n, t in fields.items()],
    }


_PARTY = _record("Party", id="long", country="string")
_AVRO = _record(
    "Payment", id="string", payer=_PARTY, payee="Party", amount="double", created_at="string"
)


def payment(number: int, u: int, v: int, ts: int) -> dict[str, Any]:
    """About 150 bytes as JSON."""
    time = datetime.fromtimestamp(ts / 1000, UTC).isoformat(timespec="milliseconds")
    parties = {"payer": {"id": u, "country": "NL"}, "payee": {"id": v, "country": "DE"}}
    return {"id": f"p{number}", **parties, "amount": 1.5 + u % 97, "created_at": time[:-6] + "Z"}


def _change(number: int, u: int, v: int, ts: int) -> bytes:
    """With the fields that Debezium's PostgreSQL connector sends."""
    times = {"ts_ms": ts, "ts_us": ts * 1000, "ts_ns": ts * 10**6}
    source = {"version": "3.7.1.Final", "connector": "postgresql", "name": "shop", **times}
    source |= {"snapshot": "false", "db": "shop", "sequence": f'["{number}","{number + 1}"]'}
    source |= {
        "schema": "public",
        "table": "transfers",
        "txId": number,
        "lsn": number,
        "xmin": None,
    }
    change = {"before": None, "after": {"id": number, "u": u, "v": v}, "source": source}
    return orjson.dumps(change | {"transaction": None, "op": "c", **times})


def _writers(url: str) -> dict[str, Callable[..., bytes]]:
    register = SchemaRegistryClient({"url": url}).register_schema
    avro_id = register("avro", Schema(orjson.dumps(_AVRO).decode(), "AVRO")).to_bytes(5)
    proto_id = register("proto", Schema(_PROTO, "PROTOBUF")).to_bytes(5) + b"\0"
    described = file_descriptor(_PROTO, {}).message_types_by_name["Payment"]
    message, schema = message_factory.GetMessageClass(described), fastavro.parse_schema(_AVRO)

    def avro(*row: int) -> bytes:
        fastavro.schemaless_writer(out := io.BytesIO(), schema, payment(*row))
        return avro_id + out.getvalue()

    return {
        "flat": lambda *row: b'{"op":"insert","u":%d,"v":%d,"ts":%d}' % row[1:],
        "nested": lambda *row: orjson.dumps(payment(*row)),
        "avro": avro,
        "protobuf": lambda *row: proto_id + message(**payment(*row)).SerializeToString(),
        "debezium": _change,
    }


def wide_records(report: Report, *_: object) -> None:
    """The decoder alone, on records of 200 fields, of which it needs three."""
    kinds = ["some text of an ordinary length", 1234567890, 1234.5678, True, None]
    others = {f"field_name_{n}": kinds[n % len(kinds)] for n in range(197)}
    values = [orjson.dumps({"u": n, **others, "v": n + 1, "ts": n}) for n in range(5000)]
    batch, decoder = RecordBatch.of(values), Decoder(Records(), Semantics())
    assert len(decoder.decode(batch).events) == len(values)

    def parse_all() -> None:
        for value in values:
            orjson.loads(value)

    rounds = [(timed(decoder.decode, batch)[0], timed(parse_all)[0]) for _ in range(9)]
    ours, gain = median(a for a, _ in rounds), median(b / a for a, b in rounds)
    table = [[len(values[0]), ours / len(values) * 1e6, gain]]
    report.table("Wide records", ["bytes", "µs a record", "× faster than orjson.loads"], table)


def forms(report: Report, *_: object) -> None:
    """Time the decoder alone with each form of --normalize, on values that it has to rewrite."""
    values: dict[str, Callable[[int], str]] = {
        "trim": lambda n: f" device-{n} ",
        "lower": lambda n: f"User{n}@Example.com",
        "digits": lambda n: f"4242 4242 {n:08}",
        "ip": lambda n: f"10.{n >> 16}.{n >> 8 & 255}.{n & 255}:443",
        "ip, on IPv6": lambda n: f"2001:DB8:0:0:0:0:{n >> 16:X}:{n & 0xFFFF:X}",
        "phone": lambda n: f"+49 30 {1_000_000 + n}",
    }
    table = []
    for name, value_of in values.items():
        records = [payment(n, n, n + 1, n) | {"x": value_of(n)} for n in range(100_000)]
        batch = RecordBatch.of([*map(orjson.dumps, records)])
        plain = Records(edge=("user:payer.id,x:x",), ts_field="created_at")
        formed = replace(plain, normalize=("x:" + name.partition(",")[0],))
        without, with_form = (Decoder(own, Semantics()).decode for own in (plain, formed))
        rounds = [(timed(without, batch)[0], timed(with_form, batch)[0]) for _ in range(9)]
        extra = median(b - a for a, b in rounds) / len(batch) * 1e6
        table.append([name, extra, median(a / b for a, b in rounds)])
    report.table("Forms, in the decoder", ["form", "µs more a value", "× the rate without"], table)


def measure(report: Report, address: str, folder: Path, _: str | None) -> None:
    rows = workloads.inserts(graphs.load(folder / "gowalla.txt.gz"))
    plain, windowed = Workload(rows), Workload(rows, WINDOW)

    def records(write: Callable[..., bytes]) -> Iterator[tuple[bytes, bytes]]:
        for number, (_, u, v, ts) in enumerate(rows.tolist()):
            yield b'{"id":%d}' % number, write(number, u, v, ts)

    with ExitStack() as stack:
        place = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        url = stack.enter_context(SchemaRegistry(place)).url
        sources, framed = {}, [*PATHS, f"--schema-registry={url}"]
        for name, write in _writers(url).items():
            sources[name] = stack.enter_context(Rig(address))
            sources[name].fill(records(write))
        cases = {
            "flat JSON": ("flat", plain, []),
            "nested JSON with ISO times": ("nested", plain, PATHS),
            "the same with --edge and --where": ("nested", Workload(rows, prefix="user:"), TYPED),
            "Avro": ("avro", plain, framed),
            "Protobuf": ("protobuf", plain, framed),
            "Debezium JSON, as rows": ("debezium", plain, ["--format=debezium"]),
            "flat JSON, window": ("flat", windowed, []),
            "nested JSON, window": ("nested", windowed, PATHS),
            "the same with --edge, --where and rings": (
                *("nested", Workload(rows, WINDOW, "user:")),
                [*TYPED, "--ring-core=3"],
            ),
            "flat JSON, window, one giant ring": ("flat", windowed, ["--ring-core=3"]),
        }
        rates: dict[str, list[float]] = {name: [] for name in cases}
        gains: dict[str, list[float]] = {name: [] for name in cases}
        for turn in range(ROUNDS):
            for name, (source, workload, flags) in cases.items():
                with Rig(address, sources[source]) as rig:
                    worker = rig.worker(*workload.flags, *flags)
                    rates[name].append(rig.drain(len(rows), worker.process))
                    print(name, f"{rates[name][-1]:,.0f} events a second", file=sys.stderr)
                    if turn == 0:
                        rig.verify(workload)
                if BESIDE:
                    with Rig(address, sources[source]) as rig:
                        worker = rig.worker(*workload.flags, *flags, checkout=Path(BESIDE))
                        gains[name].append(rates[name][-1] / rig.drain(len(rows), worker.process))

    def share(name: str) -> float:
        flat = rates["flat JSON, window" if cases[name][1].window_ms else "flat JSON"]
        return median(ours / theirs for ours, theirs in zip(rates[name], flat, strict=True))

    report.table(
        "Formats, on Gowalla",
        ["input", "events a second", "× flat JSON", "× the other checkout"],
        ([n, median(rates[n]), share(n), median(gains[n]) if BESIDE else ""] for n in cases),
    )
