"""Declares every setting, once. A field here becomes a flag, a variable and a key of --config."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import click

from consumer.values.errors import SettingsError
from consumer.values.fields import NANOSECONDS
from consumer.values.setting_kinds import (
    kafka_name,
    seconds,
    seconds_or_zero,
    starting_point,
    time_zone,
    typed_form,
    typed_limit,
)


def setting(default: Any, description: str, kind: Any = None, **option: Any) -> Any:
    """Declare a field that is a setting, with its default and its help text.

    `kind` is a click type or a tuple of choices, where the default does not imply one. `option` may
    give `flags`, to replace the flag's name, and `multiple`, to let it repeat.
    """
    if isinstance(kind, tuple):
        kind = click.Choice(kind)
    return field(default=default, metadata={"help": description, "type": kind, **option})


_POSITIVE = click.IntRange(min=1)
_PATH = click.Path(path_type=Path)


@dataclass(frozen=True)
class Connection:
    """The settings for reaching Kafka and signing in to it."""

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
    """The names of the application and its topics, and how missing topics are created."""

    app_id: str = setting("corestream", "Names the journal, groups and dead letters.", kafka_name)
    input_topic: str = setting("edges", "The topic of edge events.", kafka_name)
    output_topic: str = setting("core-changes", "The topic of core changes.", kafka_name)
    create_topics: bool = setting(False, "Create missing topics with the right settings.")
    partitions: int = setting(4, "Partitions of a created input or output topic.", _POSITIVE)
    shard_by_partition: bool = setting(
        False, "Make each input partition a unit of its own. Needs --graph-field."
    )
    replication_factor: int | None = setting(
        None, "Replicas of a created topic; else 3, or as many as there are brokers.", _POSITIVE
    )

    other_inputs: tuple[str, ...] = ()
    """The topics of the sources after the first."""
    feature_topic: str | None = setting(
        None, "Publish the graph's features for each input record to this topic.", kafka_name
    )

    def __post_init__(self) -> None:
        if len(set(self.by_role().values())) < len(self.by_role()):
            raise SettingsError(
                "The input, output, feature, journal and dead-letter topics must differ."
            )

    @property
    def journal_topic(self) -> str:
        return f"{self.app_id}-journal"

    @property
    def dead_letter_topic(self) -> str:
        return f"{self.app_id}-dead-letters"

    def input_roles(self) -> dict[str, str]:
        """Return the role of each input topic ("input", "input #2", ...), keyed by its name."""
        others = {topic: f"input #{n}" for n, topic in enumerate(self.other_inputs, 2)}
        return {self.input_topic: "input", **others}

    def by_role(self) -> dict[str, str]:
        """Return the name of every topic but the ring topic, keyed by its role."""
        return {
            **{role: topic for topic, role in self.input_roles().items()},
            "output": self.output_topic,
            "journal": self.journal_topic,
            "dead-letter": self.dead_letter_topic,
            **({"features": self.feature_topic} if self.feature_topic else {}),
        }


@dataclass(frozen=True)
class Semantics:
    """The settings that say what one source's records mean for the graph."""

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
        3600.0,
        "With --window or --together, reject a timestamp this far past the wall clock.",
        seconds,
    )
    max_time_jump: float = setting(
        180 * 86400.0, "A longer leap of event time needs a second event to confirm it.", seconds
    )

    defaulted: frozenset[str] = field(default=frozenset(), compare=False)
    """The names of the settings here that nobody gave."""
    min_count: int = setting(
        1, "Give an edge only while it has been seen this often.", click.IntRange(1, 1000)
    )
    within: float | None = setting(
        None, "With --together, the most time between two actions that meet.", seconds_or_zero
    )
    max_crowd: int = setting(
        100,
        "With --together, an actor meets only this many of an object's latest actors.",
        click.IntRange(1, 10_000),
    )

    @property
    def has_event_time(self) -> bool:
        """Whether the source's records must be taken in the order of their times."""
        return bool(self.window) or self.within is not None

    @property
    def window_ms(self) -> int:
        """The window's length in milliseconds, or 0 without a window."""
        return round((self.window or 0) * 1000)

    @property
    def refuses_a_window(self) -> bool:
        """Whether the user asked for no window, as a source does with `window = "none"`."""
        return not self.window and "window" not in self.defaulted


@dataclass(frozen=True)
class Records:
    """The settings for decoding input records and mapping their fields to edges."""

    format: str = setting("json", "The form of input records.", ("json", "debezium"))
    op_field: str | None = setting(None, "The operation's field, or dotted path.")
    u_field: str | None = setting(None, "The first vertex's field, or dotted path.")
    v_field: str | None = setting(None, "The second vertex's field, or dotted path.")
    ts_field: str | None = setting(None, "The timestamp's field, or dotted path.")
    ts_unit: str | None = setting(
        None, "The unit of numeric timestamps, if not ms.", tuple(NANOSECONDS)
    )
    batch_size: int = setting(50_000, "The most records in one transaction.", _POSITIVE)
    ts_format: str | None = setting(
        None, "How dates are written, as in '%d/%m/%Y %H:%M', or 'excel' for a spreadsheet's days."
    )
    edge: tuple[str, ...] = setting(
        (),
        "An edge from each record, as '[TYPE:]PATH,[TYPE:]PATH [if TEST]'. Repeatable.",
        str,
        multiple=True,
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
    schema_registry_token_file: Path | None = setting(
        None, "A file with a bearer token for the registry, which may rotate.", _PATH
    )
    schema_registry_header: tuple[str, ...] = setting(
        (), "A header to send to the registry, as NAME=VALUE. Repeatable.", str, multiple=True
    )
    normalize: tuple[str, ...] = setting(
        (),
        "Give ids one spelling, by trim, lower, digits, ip or phone. Repeat it for types.",
        typed_form,
        multiple=True,
    )
    remove_where: tuple[str, ...] = setting(
        (),
        "A record that passes removes its edges, as in 'action = unfollow'. Repeatable.",
        str,
        multiple=True,
    )
    feature_id: str | None = setting(None, "The field, or dotted path, that features give as `id`.")
    together: tuple[str, ...] = setting(
        (),
        "Join the actors on one object, as '[TYPE:]ACTOR,[TYPE:]OBJECT'; see --within. Repeatable.",
        str,
        multiple=True,
    )

    @property
    def pairs(self) -> tuple[str, ...]:
        """The texts that name two sides of a record: those of --edge, or else of --together."""
        return self.edge or self.together


@dataclass(frozen=True)
class Pruning:
    """The settings that keep ignored ids and hubs out of the graph."""

    ignore: tuple[str, ...] = setting(
        (),
        "Take in no edge of this id, glob or network, as in 'ip:10.0.0.0/8'. Repeatable.",
        str,
        multiple=True,
    )
    ignore_file: Path | None = setting(
        None, "A list of such patterns. A worker reads it again when it changes.", _PATH
    )
    max_degree: tuple[str, ...] = setting(
        (),
        "Set aside the edges of a vertex with more neighbours than this. Repeat it for types.",
        typed_limit,
        multiple=True,
    )


@dataclass(frozen=True)
class Output:
    """The settings that say which core changes are published, and in what form."""

    emit: str = setting(
        "all", "Every core change, or each transaction's net changes.", ("all", "net")
    )
    min_core: int = setting(
        0, "Only changes whose old or new core is at least this.", click.IntRange(0, 1 << 16)
    )
    tombstones: bool = setting(False, "Delete a vertex from the compacted topic at core 0.")
    output_format: str = setting(
        "json", "The form of the output. Avro needs --schema-registry.", ("json", "avro")
    )


@dataclass(frozen=True)
class Rings:
    """The settings that say what a ring is, and how rings are published and remembered."""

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
    ring_history: float = setting(30 * 86400.0, "How long a worker remembers ended rings.", seconds)
    ring_history_bytes: int = setting(
        1 << 30, "The most disk that this takes; the oldest go first.", click.IntRange(min=1 << 20)
    )
    ring_links: bool = setting(
        False, "Publish every link of every ring, at any size. It implies --ring-evidence."
    )
    watch_file: Path | None = setting(
        None,
        "A list of ids known to be bad, to count in each ring. A worker reads it again.",
        _PATH,
    )


@dataclass(frozen=True)
class Runtime:
    """The settings for operating a worker: snapshots, timeouts, and where it starts or stops."""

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
    drop_source: tuple[str, ...] = setting(
        (), "Remove the edges of a topic that is no longer a source.", kafka_name, multiple=True
    )


@dataclass(frozen=True)
class Http:
    """The settings of the worker's HTTP server."""

    http_host: str = setting("127.0.0.1", "The address of the HTTP server.")
    http_port: int = setting(9108, "The HTTP port; 0 takes a free one.", click.IntRange(0, 65535))
    http_token: str | None = setting(None, "A token that /v1 and the pages require.")


@dataclass(frozen=True)
class Logging:
    """The settings of the log, which every command takes."""

    log_level: str = setting(
        "info", "The least level logged.", ("debug", "info", "warning", "error")
    )
    log_format: str = setting(
        "auto", "auto is text, except for a worker without a terminal.", ("auto", "text", "json")
    )


@dataclass(frozen=True)
class Files:
    """The settings for reading an edge file. What is None is detected from the file."""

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
    """The words for a missing value. The flag that sets them is in `Records`."""
    comments: bool | None = setting(
        None, "Whether a row that starts with # or % is a comment; else detected.", bool
    )
    labels: bool | None = setting(
        None, "Name the nodes of GML, GraphML, GEXF or Pajek by their labels.", bool
    )
    sheet: str | None = setting(None, "The sheet of a workbook, by name or number.")
    sort: bool = setting(False, "Read the records in the order of their times.")
