"""Writes the preview of one source: its format, fields and edges, and any suggested flags."""

import glob
import re
import shlex
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import orjson

from consumer.input.edge_file import EdgeFile
from consumer.input.files.columns import UnclearColumnsError
from consumer.input.files.dialect import Row
from consumer.input.mapping.decoder import Decoder
from consumer.settings import Files, Source
from consumer.tools.preview import guesses
from consumer.tools.preview.crowds import crowd_lines
from consumer.tools.preview.forms import suggest_forms
from consumer.tools.preview.sample import Fields, Outcomes, Sample, documents, outcomes_of
from consumer.values.errors import BadFileError
from consumer.values.record_batch import RecordBatch
from consumer.values.text import counted, excerpt, type_of
from maintainer import IgnoreList

_MOST_FIELDS, _MOST_EVENTS, _MOST_REASONS = 60, 8, 8

_MOST_SHARED = 10
_LEAST_NEIGHBOURS = 8
"""A value needs this many neighbours, and this many records, to be listed as shared."""
_PLACEHOLDER = re.compile(
    r"unknown|undefined|null|none|nil|n/?a|default|anonymous|guest|missing|test|-1?|\?|"
    r"[0.:x -]+|127\.0\.0\.1|::1|localhost|(no-?reply|none|test)@.*",
    re.I,
)
"""Matches the ids that usually stand for a missing value."""


@dataclass
class SourcePreview:
    """The writer of one source's preview, from a file or from records of a topic.

    Once all of its lines have been read, `flags` holds the flags that it suggests.
    """

    source: Source
    ignored: IgnoreList
    flags: list[str] = field(default_factory=list)

    def of_file(self, path: str, files: Files, size: int) -> Iterator[str]:
        """Yield the preview of the first `size` records of a file."""
        edge_file = EdgeFile(path, files, self.source.records, self.source.semantics)
        try:
            with edge_file.opened(False, self.source.semantics.has_event_time) as (
                reading,
                decoder,
            ):
                records, lines = next(reading.batches(size), (RecordBatch.of([]), []))
        except BadFileError as error:
            if not isinstance(unclear := error.__cause__, UnclearColumnsError):
                raise
            yield from (f"Format: a table, of which {unclear}", "")
            yield from field_table(_fields_of(unclear.names, unclear.rows))
            yield from self._suggestion_for_a_table(unclear.names, unclear.rows, None)
            return
        sample = Sample(edge_file.name, records, [f"line {line}" for line in lines])
        if not (table := reading.table):
            yield from self.of_records(sample, decoder)
            return
        yield from (*heading(sample, reading.kind), "")
        yield from (*field_table(_fields_of(table.names, table.sample.rows)), "")
        yield from outcome_lines(outcomes := self._outcomes(sample, decoder))
        if self._is_mapped or files.columns or not table.sample.header:
            self.flags = suggest_forms(outcomes, self.source)
            yield from self._suggestion() if self.flags else ()
            yield from self._sharing(outcomes, len(records))
        else:
            yield from self._suggestion_for_a_table(table.names, table.sample.rows, outcomes)

    def of_records(self, sample: Sample, decoder: Decoder) -> Iterator[str]:
        """Yield the preview of records that are documents, such as JSON or Avro."""
        debezium = any(guesses.is_debezium(document) for document, _ in documents(sample, decoder))
        flags, reader = [], decoder
        if debezium and self.source.records.format != "debezium":
            flags = ["--format debezium"]
            reader = self._decoder_with(flags, decoder)
        fields, read = Fields(), [rows for _, rows in documents(sample, reader)]
        for row in (row for rows in read for row in rows):
            fields.add(row)
        kind = guesses.format_of(sample, decoder.registry, debezium)
        yield from (*heading(sample, kind), "")
        yield from (*field_table(fields), "")
        yield from outcome_lines(outcomes := self._outcomes(sample, decoder))

        if any("--schema-registry" in reason for _, reason in outcomes.rejected):
            self.flags = ["--schema-registry URL"]
            yield from self._suggestion()
            return
        wanted = flags if self._is_mapped else flags + guesses.suggest(fields)
        wanted = wanted + guesses.suggest_row_id(
            sample, reader, guesses.with_flags(self.source, wanted)
        )
        sample = replace(sample, unreadable=sum(map(bool, sample.records.values())) - len(read))
        self.flags = guesses.tried(wanted, self.source, sample, decoder.registry) or flags
        if self.flags:
            outcomes = self._outcomes(sample, self._decoder_with(self.flags, decoder))
        if forms := suggest_forms(outcomes, self.source):
            self.flags = self.flags + forms
            outcomes = self._outcomes(sample, self._decoder_with(self.flags, decoder))
        if self.flags:
            yield from (*self._suggestion(), "", "With those:", *outcome_lines(outcomes))
        elif wanted:
            yield ""
            yield "No flags that were tried suit these records. Name the ends with --edge."
        yield from self._sharing(outcomes, len(sample.records))

    @property
    def _is_mapped(self) -> bool:
        """Whether the user has already said which fields are the ends of an edge."""
        records = self.source.records
        return bool(records.pairs or records.u_field or records.v_field)

    def _suggestion_for_a_table(
        self, names: list[str], rows: list[Row], outcomes: Outcomes | None
    ) -> Iterator[str]:
        """Yield the flags suggested for a table, and the values that many of its rows share.

        The flags are tried on the rows as JSON, because standard input cannot be read again.
        """
        values = [
            orjson.dumps({str(n): str(cell) or None for n, cell in zip(names, cells, strict=False)})
            for _, cells in rows
        ]
        sample = Sample("", RecordBatch.of(values), [f"line {line}" for line, _ in rows])
        wanted = guesses.suggest(_fields_of(names, rows))
        self.flags = guesses.tried(wanted, self.source, sample, None)
        if self.flags:
            outcomes = self._outcomes(sample, self._decoder_with(self.flags, None))
        if outcomes and (forms := suggest_forms(outcomes, self.source)):
            self.flags += forms
        if self.flags:
            yield from self._suggestion()
        if outcomes:
            yield from self._sharing(outcomes, len(outcomes.edges))

    def _sharing(self, outcomes: Outcomes, records: int) -> Iterator[str]:
        """Yield the lines on what many records share: the crowds of actions, or else vertices."""
        if self.source.records.together and outcomes.records_with_events:
            return crowd_lines(outcomes.actions, self.source.semantics)
        return shared_value_lines(outcomes, records)

    def _suggestion(self) -> list[str]:
        return ["", "Suggested flags:", "  " + " ".join(self.flags)]

    def _outcomes(self, sample: Sample, decoder: Decoder) -> Outcomes:
        return outcomes_of(sample, decoder, bool(self.source.semantics.graph_field), self.ignored)

    def _decoder_with(self, flags: list[str], like: Decoder | None) -> Decoder:
        """Return a decoder with the flags applied, which shares the schema registry of `like`."""
        source = guesses.with_flags(self.source, flags)
        return Decoder(source.records, source.semantics, registry=like.registry if like else None)


def _fields_of(names: list[str], rows: list[Row]) -> Fields:
    """Collect the fields of a table's rows. A column without a name is called by its number."""
    fields = Fields()
    for _, cells in rows:
        labels = [*names, *[""] * len(cells)]
        row = {labels[at] or f"column {at + 1}": cell or None for at, cell in enumerate(cells)}
        fields.add(row)
    return fields


def heading(sample: Sample, kind: str) -> Iterator[str]:
    """Yield the lines on a sample's size, format and keys."""
    yield f"Sample: {len(sample.records):,} records of {sample.source}"
    if len(sample.records):
        yield f"Format: {kind}"
    if keys := [key for key in sample.records.keys() if key is not None]:  # noqa: SIM118
        shown = keys[0][max(keys[0].rfind(b'"payload":'), 0) :]
        example = excerpt(shown.decode(errors="backslashreplace"), 70)
        yield f"Keys:   {len(keys):,} records have one, such as {example}"


def field_table(fields: Fields) -> Iterator[str]:
    """Yield a table of each field's type, how often it is present, and some examples."""
    rows = [("field", "type", "in", "examples")]
    for path, values in list(fields.values.items())[:_MOST_FIELDS]:
        examples = dict.fromkeys(
            excerpt(v, 32) if not isinstance(v, list) else excerpt(str(v), 32)[1:-1]
            for v in values[:200]
        )
        share = f"{min(len(values) / fields.rows, 1):.0%}"
        rows.append((path[:60], fields.types(path), share, ", ".join(list(examples)[:3])))
    widths = [max(len(row[column]) for row in rows) for column in range(3)]
    for *cells, shown in rows if fields.values else ():
        yield "  " + "  ".join([*map(str.ljust, cells, widths), shown])
    if len(fields.values) > _MOST_FIELDS:
        yield f"  and {len(fields.values) - _MOST_FIELDS} more"


def outcome_lines(outcomes: Outcomes) -> Iterator[str]:
    """Yield the first events, and the reasons that records were skipped or rejected."""
    yield f"Edges: {len(outcomes.events):,} events from {outcomes.records_with_events:,} records"
    yield from (f"  {event[:200]}" for event in outcomes.events[:_MOST_EVENTS])
    if outcomes.skipped:
        yield f"Skipped, in whole or in part: {outcomes.skipped.total():,}"
        yield from (f"  {count:,} x {reason}" for reason, count in outcomes.skipped.most_common())
    if outcomes.rejected:
        yield f"Rejected, and so dead letters: {len(outcomes.rejected):,}"
    # Reasons that differ only in their numbers and quoted values are counted together.
    alike: dict[str, list[tuple[str, str]]] = {}
    for place, reason in outcomes.rejected:
        alike.setdefault(re.sub(r"\d+| is '.*?'", "", reason), []).append((place, reason))
    for same in sorted(alike.values(), key=len, reverse=True)[:_MOST_REASONS]:
        yield f"  {len(same):,} x {same[0][1]} (the first at {same[0][0]})"


def shared_value_lines(outcomes: Outcomes, records: int) -> Iterator[str]:
    """Yield the vertices that join many of the records, and the flags that deal with them."""
    neighbours: dict[str, set[str]] = defaultdict(set)
    in_records = Counter[str]()
    for edges in outcomes.edges:
        in_records.update({end for edge in edges for end in edge})
        for u, v in edges:
            neighbours[u].add(v)
            neighbours[v].add(u)
    shared = [name for name, own in neighbours.items() if len(own) >= _LEAST_NEIGHBOURS]
    shared = [name for name in shared if in_records[name] >= max(records // 100, _LEAST_NEIGHBOURS)]
    shared.sort(key=lambda name: (-len(neighbours[name]), name))
    if not shared:
        return
    yield from ("", "Values that many records share, which can fuse rings into one:")
    width = max(len(excerpt(name)) for name in shared[:_MOST_SHARED])
    for name in shared[:_MOST_SHARED]:
        share = f"{in_records[name] / records:.0%}"
        others = counted(len(neighbours[name]), "neighbour")
        yield f"  {excerpt(name):{width}}  in {share:>4} of the records, with {others}"
    if shared[_MOST_SHARED:]:
        yield f"  and {len(shared) - _MOST_SHARED:,} more"
    placeholders = [name for name in shared if _PLACEHOLDER.fullmatch(_without_type(name))]
    if placeholders:
        flags = shlex.join(
            word for name in placeholders for word in ("--ignore", glob.escape(name))
        )
        yield f"For those that stand for no value: {flags}"
    yield "For any that too many share: --max-degree 30, or what `corestream tune` finds."


def _without_type(name: str) -> str:
    return name.partition(":")[2] if type_of(name) else name
