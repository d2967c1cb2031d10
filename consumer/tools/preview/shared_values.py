"""The vertices that join many of a sample's records, and the flags that deal with them."""

import glob
import re
import shlex
from collections import Counter, defaultdict
from collections.abc import Iterator

from consumer.tools.preview.sample import Outcomes
from consumer.values.text import counted, excerpt, type_of

_LISTED = 10
_LEAST_NEIGHBOURS = 8
_PLACEHOLDER = re.compile(
    r"unknown|undefined|null|none|nil|n/?a|default|anonymous|guest|missing|test|-1?|\?|"
    r"[0.:x -]+|127\.0\.0\.1|::1|localhost|(no-?reply|none|test)@.*",
    re.I,
)


def shared_value_lines(outcomes: Outcomes, records: int) -> Iterator[str]:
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
    width = max(len(excerpt(name)) for name in shared[:_LISTED])
    for name in shared[:_LISTED]:
        share = f"{in_records[name] / records:.0%}"
        others = counted(len(neighbours[name]), "neighbour")
        yield f"  {excerpt(name):{width}}  in {share:>4} of the records, with {others}"
    if shared[_LISTED:]:
        yield f"  and {len(shared) - _LISTED:,} more"
    blanks = [name for name in shared if _PLACEHOLDER.fullmatch(_without_type(name))]
    if blanks:
        flags = shlex.join(word for name in blanks for word in ("--ignore", glob.escape(name)))
        yield f"For those that stand for no value: {flags}"
    yield "For any that too many share: --max-degree 30, or what `corestream tune` finds."


def _without_type(name: str) -> str:
    return name.partition(":")[2] if type_of(name) else name
