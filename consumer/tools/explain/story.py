"""Presents a ring's records and their evidence as text, JSON Lines or CSV."""

import csv
import io
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import orjson

from consumer.tools.explain.cited import Cited
from consumer.tools.explain.ring_records import Record
from consumer.values.text import counted, printable, spreadsheet_text, type_of
from consumer.values.times import utc_text

_STEPS_AT_EACH_END = 25
_MOST_NAMES = 12
_MOST_CHARACTERS = 600
_UNCITED = Cited(None, "it was seeded, or is older than --ring-evidence")


class Link(NamedTuple):
    """An edge between two members of a ring, with the time and place of the record that gave it."""

    time: int
    u: str
    v: str
    source: str | None


class Story:
    """One ring's history, built from its records in the order that they were published.

    The methods that format it take `cited`, the input records found for `sources()`.
    """

    def __init__(self, records: list[Record]) -> None:
        self._records = records
        every = {
            Link(time, record["members"][u], record["members"][v], source)
            for record in records
            for u, v, time, source, *_ in record.get("links", ())
        }
        self.links = sorted(every, key=lambda link: (*link[:3], link.source or ""))
        """Every link in any record, oldest first. An edge has one for each record that it cited."""

    def sources(self, most_links: int | None = None) -> list[str]:
        """Return the distinct citations of all the links, or of the latest `most_links`."""
        links = self.links[-most_links:] if most_links else self.links
        return list(dict.fromkeys(link.source for link in links if link.source))

    def lines(self, cited: Mapping[str, Cited], most_links: int) -> Iterator[str]:
        """Yield the story as text: a summary, a timeline, and the records behind the links."""
        yield from (*self._summary(), "", "What happened", *self._timeline(), "")
        if not self.links:
            is_large = not any("members" in record and record["size"] for record in self._records)
            why = "it always had over 100 members" if is_large else "it needs --ring-evidence"
            yield f"No links were published for it, as {why}."
            return
        yield "The records behind its links"
        if len(self.links) > most_links:
            yield f"  These are the latest {most_links:,} of {len(self.links):,}; see --limit."
        for source, links in _by_source(self.links[-most_links:]).items():
            record = cited.get(source or "", _UNCITED)
            yield f"  {utc_text(links[0].time)}  {source}" if source else "  No record"
            yield from (f"    {link.u} -- {link.v}" for link in links)
            text = record.json or f"({record.problem})"
            if len(text) > _MOST_CHARACTERS:
                text = f"{text[:_MOST_CHARACTERS]}... (--output jsonl has it all)"
            yield f"      {text}"

    def json_lines(self, cited: Mapping[str, Cited]) -> Iterator[str]:
        """Yield a line of JSON for each cited record, with the links that it gave."""
        by_source = _by_source(self.links)
        for source in self.sources():
            record = cited.get(source, _UNCITED)
            line: dict[str, object] = {
                "source": source,
                "record": orjson.Fragment(record.json or "null"),
                "links": [[link.u, link.v] for link in by_source[source]],
            }
            if record.problem:
                line |= {"gone": record.is_gone, "problem": record.problem}
            yield orjson.dumps(line).decode()

    def csv(self, cited: Mapping[str, Cited]) -> str:
        """Return a CSV table with a row for each link, which is safe to open in a spreadsheet."""
        text = io.StringIO()
        writer = csv.writer(text)
        writer.writerow(["u", "v", "time", "source", "record", "problem"])
        for time, u, v, source in self.links:
            record = cited.get(source or "", _UNCITED)
            ends = spreadsheet_text(u), spreadsheet_text(v)
            is_object = (record.json or "").startswith(("{", "["))  # no spreadsheet misreads these
            shown = record.json if is_object else spreadsheet_text(record.json)
            problem = printable(record.problem or "")
            writer.writerow([*ends, utc_text(time), spreadsheet_text(source), shown, problem])
        return text.getvalue()

    def _summary(self) -> Iterator[str]:
        """Yield the lines on how the ring began and ended, and who was in it at its largest."""
        first, last = self._records[0], self._records[-1]
        graph = f" of {first['graph']}" if "graph" in first else ""
        if first["event"] == "formed":
            yield f"Ring {first['ring']}{graph} formed at {_moment(first)}. Times are in UTC."
        else:
            yield f"Ring {first['ring']}{graph}: retention has deleted its first records."
        if last["event"] in ("merged", "dissolved"):
            end = f"merged into ring {last['into']}" if "into" in last else "dissolved"
            yield f"It {end} at {_moment(last)}."
        else:
            yield f"It is live, with {counted(last['size'], 'member')}."
        peak = max(self._records, key=lambda record: (record["size"], record["edges"]))
        members, links = counted(peak["size"], "member"), counted(peak["edges"], "link")
        yield f"At its largest it had {members} and {links}."
        by_type: dict[str, list[str]] = {}
        for name in peak.get("members", ()):
            by_type.setdefault(type_of(name), []).append(name)
        for kind, names in sorted(by_type.items(), key=lambda item: -len(item[1])):
            yield f"  {len(names)} {kind or 'members'}: {', '.join(names)}"

    def _timeline(self) -> Iterator[str]:
        """Yield a line for each change, leaving out the middle of a long history."""
        records, ends = self._records, _STEPS_AT_EACH_END
        if len(records) <= 2 * ends + 1:
            yield from map(_step, records)
            return
        yield from map(_step, records[:ends])
        yield f"  ... {len(records) - 2 * ends:,} more, which `corestream tail --rings` has ..."
        yield from map(_step, records[-ends:])


def _by_source(links: list[Link]) -> dict[str | None, list[Link]]:
    """Group links by the input record that they cite."""
    groups: dict[str | None, list[Link]] = {}
    for link in links:
        groups.setdefault(link.source, []).append(link)
    return groups


def _step(record: Record) -> str:
    """Describe one change of a ring in a line."""
    what = {"formed": "formed", "changed": f"now {record['size']:,}", "dissolved": "dissolved"}
    parts = [what.get(record["event"], f"merged into ring {record.get('into')}")]
    if "from" in record:
        parts[0] += f", split from ring {record['from']}"
    for verb in ("joined", "left"):
        if names := record[verb]:
            more = f" and {len(names) - _MOST_NAMES:,} more" if len(names) > _MOST_NAMES else ""
            parts.append(f"{', '.join(names[:_MOST_NAMES])}{more} {verb}")
    if absorbed := record.get("absorbed"):
        parts.append(f"took in ring {', '.join(absorbed)}")
    return f"  {_moment(record)}  {'; '.join(parts)}"


def _moment(record: Record) -> str:
    """Return a change's time, or its `seq` if it has no time."""
    return utc_text(record["ts"]) or f"event {record['seq']:,}"
