"""The preview as lines of text."""

import re
from collections.abc import Iterator

from consumer.tools.preview.sample import Fields, Outcomes, Sample
from consumer.values.text import excerpt

_FIELDS, _EVENTS, _REASONS = 60, 8, 8


def heading(sample: Sample, kind: str) -> Iterator[str]:
    yield f"Sample: {len(sample.records):,} records of {sample.source}"
    if len(sample.records):
        yield f"Format: {kind}"
    if keys := [key for key in sample.records.keys() if key is not None]:  # noqa: SIM118
        shown = keys[0][max(keys[0].rfind(b'"payload":'), 0) :]
        example = excerpt(shown.decode(errors="backslashreplace"), 70)
        yield f"Keys:   {len(keys):,} records have one, such as {example}"


def field_table(fields: Fields) -> Iterator[str]:
    rows = [("field", "type", "in", "examples")]
    for path, values in list(fields.values.items())[:_FIELDS]:
        examples = dict.fromkeys(
            excerpt(v, 32) if not isinstance(v, list) else excerpt(str(v), 32)[1:-1]
            for v in values[:200]
        )
        share = f"{min(len(values) / fields.rows, 1):.0%}"
        rows.append((path[:60], fields.types(path), share, ", ".join(list(examples)[:3])))
    widths = [max(len(row[column]) for row in rows) for column in range(3)]
    for *cells, shown in rows if fields.values else ():
        yield "  " + "  ".join([*map(str.ljust, cells, widths), shown])
    if len(fields.values) > _FIELDS:
        yield f"  and {len(fields.values) - _FIELDS} more"


def outcome_lines(outcomes: Outcomes) -> Iterator[str]:
    yield f"Edges: {len(outcomes.events):,} events from {outcomes.eventful:,} records"
    yield from (f"  {event[:200]}" for event in outcomes.events[:_EVENTS])
    if outcomes.skipped:
        yield f"Skipped, in whole or in part: {outcomes.skipped.total():,}"
        yield from (f"  {count:,} x {reason}" for reason, count in outcomes.skipped.most_common())
    if outcomes.rejected:
        yield f"Rejected, and so dead letters: {len(outcomes.rejected):,}"
    alike: dict[str, list[tuple[str, str]]] = {}
    for place, reason in outcomes.rejected:
        alike.setdefault(re.sub(r"\d+| is '.*?'", "", reason), []).append((place, reason))
    for same in sorted(alike.values(), key=len, reverse=True)[:_REASONS]:
        yield f"  {len(same):,} x {same[0][1]} (the first at {same[0][0]})"
