"""Presents a ring's records and their evidence as text, JSON Lines or CSV."""

import csv
import io
from collections.abc import Iterator, Mapping

import orjson

from consumer.tools.explain.cited import Cited
from consumer.values.ring_state import Link, Record, RingState, evidence_in
from consumer.values.text import counted, printable, spreadsheet_text, type_of
from consumer.values.times import utc_text

_STEPS_AT_EACH_END = 25
_MOST_NAMES = 12
_MOST_MEMBERS = 100
_MOST_CHARACTERS = 600
_UNCITED = Cited(None, "it was seeded, or is older than --ring-evidence")


class Story:
    """One ring's history, built from its records in the order that they were published.

    The methods that format it take `cited`, the input records found for `sources()`.
    """

    def __init__(self, records: list[Record]) -> None:
        self._records = records
        self._peak = max(records, key=lambda r: (r["size"], r["edges"], not r.get("more")))
        self._peak_members: list[str] = []
        self._peak_links = 0
        state, every, linked = RingState(), set[Link](), set[str]()
        for record in records:
            state.add(record)
            every.update(evidence_in(record), (Link(*items) for items in record.get("linked", ())))
            if record is self._peak:
                self._peak_members = record.get("members") or sorted(state.members)
                self._peak_links = len(state.links())
        self.links = sorted(every, key=lambda link: (link.time, *map(str, link)))
        """Every link in any record, oldest first. An edge has one for each record that it cited."""
        linked.update(end for link in every for end in link[:2])
        self._unlinked_members = len({name for r in records for name in r["joined"]} - linked)

    def gaps(self) -> list[str]:
        """Return a sentence on each way in which the published evidence is not all there was."""
        records, gaps = self._records, []
        if records[0]["event"] != "formed":
            gaps.append("Retention has deleted its first records, with their members and links.")
        if not all("linked" in record for record in records):
            gaps.append(
                "Without --ring-links, a ring's links are only published when its members change, "
                "while it has at most 100, and with --ring-evidence. So links are missing."
            )
        if self._peak_links < self._peak["edges"]:
            gaps.append(
                f"Of the {self._peak['edges']:,} links at its peak, {self._peak_links:,} are known."
            )
        if self._unlinked_members:
            gaps.append(f"No link is known for {self._unlinked_members:,} of its members.")
        return gaps

    def sources(self, most_links: int | None = None) -> list[str]:
        """Return the distinct citations of all the links, or of the latest `most_links`."""
        links = self.links[-most_links:] if most_links else self.links
        cited = (source for link in links for source in (link.earlier, link.source) if source)
        return list(dict.fromkeys(cited))

    def lines(self, cited: Mapping[str, Cited], most_links: int) -> Iterator[str]:
        """Yield the story as text: a summary, a timeline, and the records behind the links."""
        yield from (*self._summary(), "", "What happened", *self._timeline(), "")
        if gaps := self.gaps():
            yield from ("What is missing", *(f"  {gap}" for gap in gaps), "")
        if not self.links:
            return
        yield "The records behind its links"
        if len(self.links) > most_links:
            yield f"  The latest {most_links:,} of the {len(self.links):,} published; see --limit."
        for source, links in _by_source(self.links[-most_links:]).items():
            if plain := [link for link in links if not link.earlier]:
                yield f"  {utc_text(links[0].time)}  {source}" if source else "  No record"
                yield from (f"    {link.u} -- {link.v}" for link in plain)
                yield f"      {_shown(source, cited)}"
            for link in links:
                if link.earlier:
                    yield from _meeting(link, cited)

    def json_lines(self, cited: Mapping[str, Cited]) -> Iterator[str]:
        """Yield a line of JSON for each cited record, with the links that it gave."""
        by_source = _by_source(self.links)
        for link in self.links:
            if link.earlier:
                by_source.setdefault(link.earlier, []).append(link)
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

    def csv(self, cited: Mapping[str, Cited], raw: bool = False) -> str:
        """Return CSV with a row for each link. Unless it is `raw`, it is safe in a spreadsheet."""
        text, cell = io.StringIO(), (lambda value: value) if raw else spreadsheet_text
        writer = csv.writer(text)

        def cells_of(source: str | None) -> list[object]:
            record = cited.get(source or "", _UNCITED)
            is_object = (record.json or "").startswith(("{", "["))  # no spreadsheet misreads these
            shown = record.json if is_object else cell(record.json)
            return [cell(source), shown, printable(record.problem or "")]

        header = ["u", "v", "time", "source", "record", "problem"]
        if has_meetings := any(link.earlier for link in self.links):
            header += ["earlier", "earlier_record", "earlier_problem"]
        writer.writerow(header)
        for u, v, time, source, earlier in self.links:
            other = cells_of(earlier) if earlier else [""] * 3 * has_meetings
            writer.writerow([cell(u), cell(v), utc_text(time), *cells_of(source), *other])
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
        members, links = counted(self._peak["size"], "member"), counted(self._peak["edges"], "link")
        yield f"At its largest it had {members} and {links}."
        by_type: dict[str, list[str]] = {}
        for name in self._peak_members:
            by_type.setdefault(type_of(name), []).append(name)
        for kind, names in sorted(by_type.items(), key=lambda item: -len(item[1]))[:_MOST_NAMES]:
            yield f"  {len(names):,} {kind or 'members'}: {_some(names, _MOST_MEMBERS)}"

    def _timeline(self) -> Iterator[str]:
        """Yield a line for each change, leaving out the middle of a long history."""
        records, ends = self._records, _STEPS_AT_EACH_END
        if len(records) <= 2 * ends + 1:
            yield from map(_step, records)
            return
        yield from map(_step, records[:ends])
        yield f"  ... {len(records) - 2 * ends:,} more, which `corestream tail --rings` has ..."
        yield from map(_step, records[-ends:])


def _shown(source: str | None, cited: Mapping[str, Cited]) -> str:
    """Return a cited record for a line of text, or the reason that it cannot be shown."""
    record = cited.get(source or "", _UNCITED)
    text = record.json or f"({record.problem})"
    if len(text) > _MOST_CHARACTERS:
        return f"{text[:_MOST_CHARACTERS]}... (--output jsonl has it all)"
    return text


def _meeting(link: Link, cited: Mapping[str, Cited]) -> Iterator[str]:
    """Yield the lines on a meeting, with its two records aligned, and the earlier one first."""
    yield f"  {utc_text(link.time)}  {link.u} -- {link.v} acted together"
    width = max(len(link.earlier or ""), len(link.source or ""))
    for source in (link.earlier, link.source):
        yield f"      {source or '':{width}}  {_shown(source, cited)}"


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
            parts.append(f"{_some(names, _MOST_NAMES)} {verb}")
    for verb in ("linked", "unlinked") if len(parts) == 1 else ():
        if pairs := record.get(verb):
            parts.append(f"{_some([' -- '.join(pair[:2]) for pair in pairs], 3)} {verb}")
    if absorbed := record.get("absorbed"):
        parts.append(f"took in ring {', '.join(absorbed)}")
    return f"  {_moment(record)}  {'; '.join(parts)}"


def _some(names: list[str], most: int) -> str:
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more


def _moment(record: Record) -> str:
    """Return a change's time, or its `seq` if it has no time."""
    return utc_text(record["ts"]) or f"event {record['seq']:,}"
