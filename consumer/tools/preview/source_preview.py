"""The preview of one source."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import orjson

from consumer.input.edge_file import EdgeFile
from consumer.input.files.columns import UnclearColumnsError
from consumer.input.files.dialect import Row
from consumer.input.mapping.decoder import Decoder
from consumer.settings import Files, Source
from consumer.tools.preview import guesses, text
from consumer.tools.preview.sample import Fields, Outcomes, Sample, documents, outcomes_of
from consumer.tools.preview.shared_values import shared_value_lines
from consumer.tools.preview.suggestion import tried, with_flags
from consumer.values.errors import BadFileError
from consumer.values.record_batch import RecordBatch
from maintainer import IgnoreList


@dataclass
class SourcePreview:
    """`flags` are the suggested ones, once its lines have been read."""

    source: Source
    ignored: IgnoreList
    flags: list[str] = field(default_factory=list)

    def of_file(self, path: str, files: Files, size: int) -> Iterator[str]:
        edge_file = EdgeFile(path, files, self.source.records, self.source.semantics)
        try:
            with edge_file.opened(False, bool(self.source.semantics.window)) as (reading, decoder):
                records, lines = next(reading.batches(size), (RecordBatch.of([]), []))
        except BadFileError as error:
            if not isinstance(doubt := error.__cause__, UnclearColumnsError):
                raise
            yield from (f"Format: a table, of which {doubt}", "")
            yield from text.field_table(_fields_of(doubt.names, doubt.rows))
            yield from self._suggestion_for_a_table(doubt.names, doubt.rows, None)
            return
        sample = Sample(edge_file.name, records, [f"line {line}" for line in lines])
        if not (table := reading.table):
            yield from self.of_records(sample, decoder)
            return
        yield from (*text.heading(sample, reading.kind), "")
        yield from (*text.field_table(_fields_of(table.names, table.sample.rows)), "")
        yield from text.outcome_lines(outcomes := self._outcomes(sample, decoder))
        if self._is_mapped or files.columns or not table.sample.header:
            yield from shared_value_lines(outcomes, len(records))
        else:
            yield from self._suggestion_for_a_table(table.names, table.sample.rows, outcomes)

    def of_records(self, sample: Sample, decoder: Decoder) -> Iterator[str]:
        debezium = any(guesses.is_debezium(document) for document, _ in documents(sample, decoder))
        flags, reader = [], decoder
        if debezium and self.source.records.format != "debezium":
            flags = ["--format debezium"]
            reader = self._decoder_with(flags, decoder)
        fields, read = Fields(), [rows for _, rows in documents(sample, reader)]
        for row in (row for rows in read for row in rows):
            fields.add(row)
        yield from (
            *text.heading(sample, guesses.format_of(sample, decoder.registry, debezium)),
            "",
        )
        yield from (*text.field_table(fields), "")
        yield from text.outcome_lines(outcomes := self._outcomes(sample, decoder))

        if any("--schema-registry" in reason for _, reason in outcomes.rejected):
            self.flags = ["--schema-registry URL"]
            yield from self._suggestion()
            return
        wanted = flags if self._is_mapped else flags + guesses.suggest(fields)
        sample = replace(sample, unreadable=sum(map(bool, sample.records.values())) - len(read))
        self.flags = tried(wanted, self.source, sample, decoder.registry) or flags
        if self.flags:
            outcomes = self._outcomes(sample, self._decoder_with(self.flags, decoder))
            yield from (*self._suggestion(), "", "With those:", *text.outcome_lines(outcomes))
        elif wanted:
            yield from (
                "",
                "No flags that were tried suit these records. Name the ends with --edge.",
            )
        yield from shared_value_lines(outcomes, len(sample.records))

    @property
    def _is_mapped(self) -> bool:
        records = self.source.records
        return bool(records.edge or records.u_field or records.v_field)

    def _suggestion_for_a_table(
        self, names: list[str], rows: list[Row], outcomes: Outcomes | None
    ) -> Iterator[str]:
        """It is tried on the rows as JSON, as standard input cannot be read again."""
        values = [
            orjson.dumps({n: str(cell) or None for n, cell in zip(names, cells, strict=False)})
            for _, cells in rows
        ]
        sample = Sample("", RecordBatch.of(values), [f"line {line}" for line, _ in rows])
        self.flags = tried(guesses.suggest(_fields_of(names, rows)), self.source, sample, None)
        if self.flags:
            yield from self._suggestion()
            outcomes = self._outcomes(sample, self._decoder_with(self.flags, None))
        if outcomes:
            yield from shared_value_lines(outcomes, len(outcomes.edges))

    def _suggestion(self) -> list[str]:
        return ["", "Suggested flags:", "  " + " ".join(self.flags)]

    def _outcomes(self, sample: Sample, decoder: Decoder) -> Outcomes:
        return outcomes_of(sample, decoder, bool(self.source.semantics.graph_field), self.ignored)

    def _decoder_with(self, flags: list[str], like: Decoder | None) -> Decoder:
        source = with_flags(self.source, flags)
        return Decoder(source.records, source.semantics, registry=like.registry if like else None)


def _fields_of(names: list[str], rows: list[Row]) -> Fields:
    fields = Fields()
    for _, cells in rows:
        labels = [*names, *[""] * len(cells)]
        fields.add(
            {labels[at] or f"column {at + 1}": cell or None for at, cell in enumerate(cells)}
        )
    return fields
