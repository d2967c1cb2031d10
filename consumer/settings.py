"""Every setting, once. A field here becomes a flag, a CORESTREAM_* variable and a line of help."""

import re
import time
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import click

from consumer.errors import SettingsError
from consumer.values.fields import LATEST, RecordError, seems_seconds
from consumer.values.times import parse_time, seems_a_date, zone_named

_SECONDS = {"d": 86400, "h": 3600, "m": 60, "s": 1, "ms": 0.001}


def seconds(duration: str | float) -> float:
    """A duration such as `500ms`, `30s`, `1h` or `7d`."""
    if not isinstance(duration, str):
        return duration
    match = re.fullmatch(r"(\d+(?:\.\d+)?)(ms|[smhd])", duration.strip())
    if not match or not 0.001 <= float(match[1]) * _SECONDS[match[2]] <= 1e10:
        raise ValueError(f"{duration!r} is not a duration such as 500ms, 30s, 1h or 7d")
    return float(match[1]) * _SECONDS[match[2]]


def duration_text(length: float) -> str:
    total = round(length * 1000)
    sizes = {unit: round(size * 1000) for unit, size in _SECONDS.items()}
    return next(f"{total // size}{unit}" for unit, size in sizes.items() if total % size == 0)


def kafka_name(name: str) -> str:
    if not re.fullmatch(r"[A-Za-z0-9._-]{1,249}", name):
        raise ValueError(f"{name!r} may only have letters, digits, '.', '_' and '-', 249 at most")
    return name


def starting_point(text: str) -> str:
    start_time(text)
    return text


def start_time(start_from: str) -> int | None:
    """In epoch milliseconds, or None for the very start. A duration counts back from now."""
    if start_from in ("earliest", "latest"):
        return None if start_from == "earliest" else LATEST
    if re.fullmatch(r"[\d.]+[a-z]+", start_from):
        return int((time.time() - seconds(start_from)) * 1000)
    with suppress(RecordError):
        found = parse_time(start_from, None, seems_a_date(start_from))
        return found * 1000 if start_from.isdecimal() and seems_seconds(found) else found
    raise ValueError(
        f"{start_from!r} is not earliest, latest, 2026-03-01T12:00Z or an age such as 7d"
    )


def typed_limit(text: str) -> str:
    match = re.fullmatch(r"(?:[^:\s]+:)?([0-9]{1,9})", text.strip())
    if not match or not int(match[1]):
        raise ValueError(f"{text!r} is not a number from 1, or a type and a number as in user:5")
    return match[0]


def time_zone(name: str) -> str:
    zone_named(name)
    return name


def setting(default: Any, description: str, kind: Any = None, **option: Any) -> Any:
    """`kind` is a click type or a tuple of choices, where the default does not imply one."""
    if isinstance(kind, tuple):
        kind = click.Choice(kind)
    return field(default=default, metadata={"help": description, "type": kind, **option})


_POSITIVE = click.IntRange(min=1)
_PATH = click.Path(path_type=Path)


@dataclass(frozen=True)
class Connection:
    bootstrap_servers: str = setting("localhost:9092", "Kafka brokers, as host:port,...")
    client_options: tuple[str, ...] = setting(
        (), "Any librdkafka setting, as key=value.", str, flags=["-X"], multiple=True
    )
    oauth_token_file: Path | None = setting(
        None, "Sign in by OAUTHBEARER with this file's token, which may rotate.", _PATH
    )
    aws_msk_region: str | None = setting(None, "Sign in to Amazon MSK by IAM, in this region.")


@dataclass(frozen=True)
class Topics:
    app_id: str = setting("corestream", "Names the journal, groups and dead letters.", kafka_name)
    input_topic: str = setting("edges", "The topic of edge events.", kafka_name)
    output_topic: str = setting("core-changes", "The topic of core changes.", kafka_name)
    create_topics: bool = setting(False, "Create missing topics with the right settings.")
    partitions: int = setting(4, "Partitions of a created input, output or ring topic.", _POSITIVE)
    shard_by_partition: bool = setting(
        False, "Make each input partition a unit of its own. Needs --graph-field."
    )
    replication_factor: int | None = setting(
        None, "Replicas of a created topic; else 3, or as many as there are brokers.", _POSITIVE
    )

    def __post_init__(self) -> None:
        if len(set(self.by_role().values())) < len(self.by_role()):
            raise SettingsError("The input, output, journal and dead-letter topics must differ.")

    @property
    def journal_topic(self) -> str:
        return f"{self.app_id}-journal"

    @property
    def dead_letter_topic(self) -> str:
        return f"{self.app_id}-dead-letters"

    def by_role(self) -> dict[str, str]:
        return {
            "input": self.input_topic,
            "output": self.output_topic,
            "journal": self.journal_topic,
            "dead-letter": self.dead_letter_topic,
        }


@dataclass(frozen=True)
class Semantics:
    window: float | None = setting(
        None, "Expire an edge this long after it was last seen.", seconds
    )
    edges: str = setting(
        "set",
        "With counted, an edge stays until removed as often as inserted. With rows, the input is "
        "a table; that is the default with --row-id, and for a new Debezium application.",
        ("set", "counted", "rows"),
    )
    graph_field: str | None = setting(None, "The field that names one of many independent graphs.")
    max_future: float = setting(
        3600.0, "With --window, reject a timestamp this far past the wall clock.", seconds
    )
    max_time_jump: float = setting(
        180 * 86400.0, "A longer leap of event time needs a second event to confirm it.", seconds
    )

    defaulted: frozenset[str] = field(default=frozenset(), compare=False)
    """The names of the settings above that nobody gave."""

    @property
    def window_ms(self) -> int:
        """0 without a window."""
        return round((self.window or 0) * 1000)


@dataclass(frozen=True)
class Records:
    format: str = setting("json", "The form of input records.", ("json", "debezium"))
    op_field: str | None = setting(None, "The operation's field, or dotted path.")
    u_field: str | None = setting(None, "The first vertex's field, or dotted path.")
    v_field: str | None = setting(None, "The second vertex's field, or dotted path.")
    ts_field: str | None = setting(None, "The timestamp's field, or dotted path.")
    ts_unit: str | None = setting(
        None, "The unit of numeric timestamps, if not ms.", ("s", "ms", "us", "ns")
    )
    batch_size: int = setting(50_000, "The most records in one transaction.", _POSITIVE)
    ts_format: str | None = setting(
        None, "How dates are written, as in '%d/%m/%Y %H:%M', or 'excel' for a spreadsheet's days."
    )
    edge: tuple[str, ...] = setting(
        (), "An edge from each record, as [TYPE:]PATH,[TYPE:]PATH. Repeatable.", str, multiple=True
    )
    where: tuple[str, ...] = setting(
        (),
        "Only records that pass give edges, as in 'amount >= 100'. Repeatable.",
        str,
        multiple=True,
    )
    row_id: str | None = setting(
        None, "With --edges rows, the fields that name a row, if the key does not."
    )
    schema_registry: str | None = setting(
        None, "A registry's URL, or several with commas, to read Avro, Protobuf and JSON Schema."
    )
    schema_registry_auth: str | None = setting(None, "user:password, for its basic authentication.")
    schema_registry_ca: Path | None = setting(
        None, "A PEM file of the authorities to trust for it.", _PATH
    )
    schema_registry_cert: Path | None = setting(
        None, "A PEM file with a client certificate and key for it.", _PATH
    )
    schema_registry_token: str | None = setting(None, "A bearer token for it.")
    schema_registry_context: str | None = setting(None, "The context that its schemas are in.")
    ts_zone: str | None = setting(
        None, "The zone of times that name none, as in Europe/Paris or +02:00; else UTC.", time_zone
    )
    missing: str | None = setting(
        None, "The words for a missing value, as in NA,NULL. Only a table's are detected."
    )


@dataclass(frozen=True)
class Pruning:
    ignore: tuple[str, ...] = setting(
        (),
        "Take in no edge of this id, glob or network, as in 'ip:10.0.0.0/8'. Repeatable.",
        str,
        multiple=True,
    )
    ignore_file: Path | None = setting(
        None, "One such pattern a line. A worker reads it again when it changes.", _PATH
    )
    max_degree: tuple[str, ...] = setting(
        (),
        "Set aside the edges of a vertex with more neighbours than this. Repeat it for types.",
        typed_limit,
        multiple=True,
    )


def for_input(semantics: Semantics, records: Records, sharded: bool = False) -> Semantics:
    """With the default of --edges that suits the records. A shard's key is its graph, not a row."""
    is_table = records.row_id or (records.format == "debezium" and not sharded)
    if is_table and "edges" in semantics.defaulted:
        return replace(semantics, edges="rows")
    if semantics.edges == "rows" and sharded and not records.row_id:
        raise SettingsError(
            "With --shard-by-partition the key is the graph, so rows need --row-id."
        )
    return semantics


@dataclass(frozen=True)
class Output:
    emit: str = setting(
        "all", "Every core change, or each transaction's net changes.", ("all", "net")
    )
    min_core: int = setting(
        0, "Only changes whose old or new core is at least this.", click.IntRange(0, 1 << 16)
    )
    tombstones: bool = setting(False, "Delete a vertex from the compacted topic at core 0.")


@dataclass(frozen=True)
class Rings:
    ring_core: int = setting(
        0,
        "Publish the connected parts of this k-core as rings; 0 is off.",
        click.IntRange(0, 65535),
    )
    ring_topic: str = setting("ring-changes", "The topic of ring changes.", kafka_name)
    ring_min_size: tuple[str, ...] = setting(
        (),
        "A ring needs this many members, or this many of a type. Repeat it for AND.",
        typed_limit,
        multiple=True,
    )
    ring_evidence: bool = setting(False, "Cite the record behind each edge of a ring.")


@dataclass(frozen=True)
class Runtime:
    state_dir: Path = setting(Path("state"), "Where snapshots go.", _PATH)
    snapshot_interval: float = setting(60.0, "The time between snapshots.", seconds)
    snapshots_kept: int = setting(3, "How many snapshots to keep.", _POSITIVE)
    image_min_bytes: int = setting(
        16 << 20,
        "The least that the journal grows between base images.",
        click.IntRange(min=16 << 10),
    )
    standby: bool = setting(True, "Follow the units of other workers, to take over at once.")
    session_timeout: float = setting(10.0, "A silent worker loses its units after this.", seconds)
    stall_timeout: float = setting(
        120.0, "/healthz fails after this without progress, or without a commit.", seconds
    )
    window_idle: float | None = setting(
        None, "After this long without input, event time follows the wall clock's pace.", seconds
    )
    accept_input_gap: bool = setting(False, "Carry on past input that retention deleted unread.")
    max_dead_letters: int = setting(
        1000, "Stop when bad records outnumber good ones by more than this.", click.IntRange(min=0)
    )
    start_from: str = setting(
        "earliest",
        "Where a new application starts in its input: earliest, latest, a time, or an age.",
        starting_point,
    )
    accept_window_change: bool = setting(
        False, "Let the length of --window differ from the state's."
    )


@dataclass(frozen=True)
class Http:
    http_host: str = setting("127.0.0.1", "The address of the HTTP server.")
    http_port: int = setting(9108, "The HTTP port; 0 takes a free one.", click.IntRange(0, 65535))
    http_token: str | None = setting(None, "A token that /v1 and the pages require.")


@dataclass(frozen=True)
class Logging:
    log_level: str = setting(
        "info", "The least level logged.", ("debug", "info", "warning", "error")
    )
    log_format: str = setting(
        "auto", "auto is text, except for a worker without a terminal.", ("auto", "text", "json")
    )


@dataclass(frozen=True)
class Files:
    columns: str | None = setting(
        None, "A table's columns: u, v, op, sign, ts, graph, _ to pass over one, or any other name."
    )
    header: bool | None = setting(
        None, "Whether a table starts with a header; else detected.", bool
    )
    delimiter: str | None = setting(None, "One character, 'tab' or 'space'; else detected.")
    encoding: str | None = setting(None, "The file's text encoding; else detected.")
    bipartite: bool | None = setting(None, "Keep the sides apart, as u:ID and v:ID.", bool)
    skip_bad: bool = setting(False, "Exit with 0 even if some lines were rejected.")
    layout: str | None = setting(
        None, "What a table's rows are; else detected.", ("edges", "adjacency", "matrix", "metis")
    )
    missing: str | None = None
    """As in `Records`, where the flag is."""
    comments: bool | None = setting(
        None, "Whether a row that starts with # or % is a comment; else detected.", bool
    )
    labels: bool | None = setting(
        None, "Name the nodes of GML, GraphML, GEXF or Pajek by their labels.", bool
    )
    sheet: str | None = setting(None, "The sheet of a workbook, by name or number.")
    sort: bool = setting(False, "Read the records in the order of their times.")


@dataclass(frozen=True)
class WorkerSettings:
    connection: Connection = field(default_factory=Connection)
    topics: Topics = field(default_factory=Topics)
    semantics: Semantics = field(default_factory=Semantics)
    records: Records = field(default_factory=Records)
    output: Output = field(default_factory=Output)
    runtime: Runtime = field(default_factory=Runtime)
    rings: Rings = field(default_factory=Rings)
    pruning: Pruning = field(default_factory=Pruning)

    @property
    def ring_topic(self) -> str | None:
        return self.rings.ring_topic if self.rings.ring_core else None

    def topic_names(self) -> dict[str, str]:
        """By role."""
        return self.topics.by_role() | ({"rings": self.ring_topic} if self.ring_topic else {})

    @property
    def keeps_stored_edges(self) -> bool:
        """Whether --edges is left to the state, as its default has changed for this format."""
        return self.records.format == "debezium" and "edges" in self.semantics.defaulted

    def __post_init__(self) -> None:
        sharded = self.topics.shard_by_partition
        object.__setattr__(self, "semantics", for_input(self.semantics, self.records, sharded))
        if self.ring_topic in self.topics.by_role().values():
            raise SettingsError("--ring-topic must differ from the other topics.")
        if self.topics.shard_by_partition and not self.semantics.graph_field:
            raise SettingsError(
                "--shard-by-partition needs --graph-field: one graph cannot be split."
            )
        if self.runtime.window_idle and not self.semantics.window:
            raise SettingsError("--window-idle needs --window.")
