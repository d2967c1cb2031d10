"""The list of ids whose edges are never inserted, and the parsing of its patterns."""

import hashlib
import heapq
import ipaddress
import re
import socket
from array import array
from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from functools import cached_property
from itertools import groupby
from typing import Any

import numpy as np

from maintainer.edges._ignore import Matcher
from maintainer.values.columns import AnyId, Column, Events, Op

_WILDCARD = re.compile(r"\[!?\]?[^\]]*\]|[*?[]")
_LONGEST_MIDDLE = 6  # bytes; an id is looked up at each of its places for each length
_SORTED_AT_ONCE = 100_000
_NETWORK = re.compile(r"((?:[^:]{1,49}:)?)([0-9A-Fa-f:.]+/\d+)")
_IPV4_FORM = re.compile(r"\d+\.\d+\.\d+\.\d+/\d+")
_BYTE = r"(?:25[0-5]|2[0-4][0-9]|1[0-9][0-9]|[1-9]?[0-9])"
_IPV4_ADDRESS = re.compile(rf"{_BYTE}(?:\.{_BYTE}){{3}}")
_IPV6_FORM = re.compile(r"[0-9A-Fa-f]{0,4}:[0-9A-Fa-f]{0,4}:[0-9A-Fa-f:.]*")
_MAPPED_IPV4 = bytes(10) + b"\xff\xff"


class IgnoreList:
    """A set of patterns for the ids whose edges a graph should leave out.

    Ids are matched as text, so the pattern "42" matches the integer too. Its patterns never change,
    and any number of threads or maintainers may share one list.

    Args:
        patterns: Each is a whole id, a glob such as `user:test-*`, or a network such as
            `ip:10.0.0.0/8`. A network may be IPv6, and needs no type. It may also be a range such
            as `10.0.0.0-10.0.3.255`, or one address, which then matches in any spelling.

    Raises:
        ValueError: If a pattern is empty, is an invalid network, or is both a glob and a network.

    >>> ignored = IgnoreList(["device:unknown", "user:test-*", "ip:10.0.0.0/8"])
    >>> "ip:10.1.2.3" in ignored, "user:ann" in ignored
    (True, False)
    """

    def __init__(self, patterns: Iterable[str] = ()) -> None:
        if isinstance(patterns, str):
            patterns = [patterns]
        self.patterns = _sorted_once_each(patterns)
        self._matcher = Matcher()
        # For each kind of pattern: a pattern's index, its number in the matcher, and so on.
        self._numbers = {kind: array("q") for kind in ("id", "network", "prefix", "suffix")}
        self._globs: dict[str, int] = {}
        for index, pattern in enumerate(self.patterns):
            self._add(pattern, index)
        self._file_globs()

    def __len__(self) -> int:
        return len(self.patterns)

    def __contains__(self, vertex: AnyId) -> bool:
        return self._matcher.has(vertex, False)

    def __reduce__(self) -> tuple[Any, ...]:
        return IgnoreList, (self.patterns,)

    @cached_property
    def digest(self) -> str:
        """A short hash of the patterns, whatever their order. It is "" for an empty list.

        >>> IgnoreList(["a", "b"]).digest == IgnoreList(["b", "a"]).digest
        True
        """
        return hashlib.sha256(repr(self.patterns).encode()).hexdigest()[:24] if self else ""

    def matched(self) -> Column:
        """Return a mask that says, for each of the `patterns`, whether any id has matched it yet.

        >>> ignored = IgnoreList(["a", "b*"])
        >>> "bob" in ignored, ignored.matched().tolist()
        (True, [False, True])
        """
        matched = np.zeros(len(self), bool)
        for kind, hits in self._matcher.hits().items():
            indexes, numbers = np.array(self._numbers[kind], np.int64).reshape(-1, 2).T
            matched[indexes[hits[numbers]]] = True
        globs = self._globs.keys() - self._matcher.unmatched_globs()
        matched[[self._globs[glob] for glob in globs]] = True
        return matched

    def ignored_edges(self, events: Events, scoped: bool = False) -> Column:
        """Return the indices of the events whose edge has an end on this list.

        Args:
            events: Any events. Inserts, removals, expiries and the edges of rows are tested.
            scoped: Whether each id starts with a graph's name, as under `Rules.scoped`.

        >>> events = Events(np.zeros(2, np.uint8), Ids.of([1, 2, 1, "test"]), np.array([0, 0]))
        >>> IgnoreList(["test"]).ignored_edges(events).tolist()
        [1]
        """
        if not self:
            return np.empty(0, np.int64)
        is_edge = events.names_vertices() & (events.op != Op.REMOVE_VERTEX)
        matches = self._matcher.among(events.ends, scoped)
        return np.flatnonzero((matches[::2] | matches[1::2]) & is_edge)

    def strike(self, events: Events, scoped: bool = False) -> tuple[Events, int]:
        """Return the events with each ignored edge made a self-loop, and the number of those.

        This is an older call, with the arguments of `ignored_edges`. New code does not need it: a
        maintainer applies its own list, and reports the events in `Applied.ignored`.

        >>> events = Events(np.zeros(1, np.uint8), Ids.of([1, "test"]), np.array([0]))
        >>> events, count = IgnoreList(["test"]).strike(events)
        >>> events.ends.to_array().tolist(), count
        ([1, 1], 1)
        """
        rows = self.ignored_edges(events, scoped)
        return events.with_self_loops(rows), len(rows)

    def _add(self, pattern: str, index: int) -> None:
        """Add a pattern as a whole id, and also as a glob or as networks if it is that."""
        if not pattern:
            raise ValueError("a pattern to ignore cannot be empty")
        self._numbers["id"].extend((index, self._matcher.add_id(pattern.encode())))
        is_glob = "*" in pattern or "?" in pattern or "[" in pattern
        if is_glob and "/" in pattern and network_of(pattern):
            raise ValueError(f"{pattern!r} is a glob and a network; give one network for each type")
        if is_glob:
            self._add_glob(pattern, index)
            return
        for network in _networks_of(pattern):
            self._numbers["network"].extend((index, self._matcher.add_network(*network)))

    def _add_glob(self, pattern: str, index: int) -> None:
        """Add a glob that is only a prefix or a suffix. Keep any other for `_file_globs`."""
        texts = _WILDCARD.split(pattern)
        start, end, add = texts[0], texts[-1], self._matcher.add_glob
        if pattern == start + "*":
            self._numbers["prefix"].extend((index, add("prefix", start.encode(), None)))
        elif pattern == "*" + end:
            self._numbers["suffix"].extend((index, add("suffix", end.encode(), None)))
        else:
            self._globs[pattern] = index

    def _file_globs(self) -> None:
        """File each glob under the affix that the fewest others have, so that an id meets few."""
        sharers = Counter(affix for glob in self._globs for affix in _affixes_of(glob))
        for glob in self._globs:
            self._matcher.add_glob(*min(_affixes_of(glob), key=sharers.__getitem__), glob)


def _sorted_once_each(patterns: Iterable[str]) -> tuple[str, ...]:
    """Sort the distinct patterns. A long list is done in parts, so that other threads can run."""
    texts = [str(pattern) for pattern in patterns]
    parts = [
        sorted(texts[at : at + _SORTED_AT_ONCE]) for at in range(0, len(texts), _SORTED_AT_ONCE)
    ]
    return tuple(text for text, _ in groupby(heapq.merge(*parts)))


def _affixes_of(glob: str) -> list[tuple[str, bytes]]:
    """Return the texts that an id must have to match a glob, each with its kind, the best first.

    Long ones are best, as fewer ids have them. A type does not count towards the length of a
    prefix, since many ids share it. Only a glob that has no plain text gets an empty affix.
    """
    start, *middle, end = (text.encode() for text in _WILDCARD.split(glob))
    affixes = [("prefix", start), ("suffix", end)]
    for text in middle:
        starts = range(max(len(text) - _LONGEST_MIDDLE, 0) + 1)
        affixes += [("middle", text[at : at + _LONGEST_MIDDLE]) for at in starts]

    def length(affix: tuple[str, bytes]) -> int:
        return len(affix[1].rpartition(b":")[2] if affix[0] == "prefix" else affix[1])

    distinct = dict.fromkeys(affix for affix in affixes if affix[1])
    return sorted(distinct, key=length, reverse=True) or [("prefix", b"")]


def _networks_of(pattern: str) -> list[tuple[bytes, bytes, int]]:
    """Return the networks that a network, a range or one address stands for, as `network_of` does.

    Return none for any other pattern.
    """
    if "/" in pattern:
        return list(filter(None, [network_of(pattern)]))
    if pattern.count(".") < 3 and pattern.count(":") < 2:
        return []
    kind, colon, value = pattern.partition(":")
    readings = [("", pattern), (kind + colon, value)] if len(kind) < 50 else [("", pattern)]
    for prefix, text in readings:
        first, dash, last = text.partition("-")
        start = _packed(first.rstrip() if dash else first)
        if start and not dash:
            return [(prefix.encode(), start, 128)]
        if start and (end := _packed(last.lstrip())):
            if end < start or start.startswith(_MAPPED_IPV4) != end.startswith(_MAPPED_IPV4):
                return []
            parts = ipaddress.summarize_address_range(*map(ipaddress.IPv6Address, (start, end)))
            return [(prefix.encode(), net.network_address.packed, net.prefixlen) for net in parts]
    return []


def _packed(text: str) -> bytes | None:
    """Return an address as 16 bytes, with IPv4 mapped into IPv6, or None if the text is not one."""
    if _IPV4_ADDRESS.fullmatch(text):
        return _MAPPED_IPV4 + socket.inet_aton(text)
    if _IPV6_FORM.fullmatch(text):
        with suppress(ValueError):
            return ipaddress.IPv6Address(text).packed
    return None


def network_of(pattern: str) -> tuple[bytes, bytes, int] | None:
    """Parse a network pattern into its type with the colon, its IPv6 address, and its bits.

    Return None if the pattern is not a network. Raise ValueError if it looks like one but is
    invalid.
    """
    typed = _NETWORK.fullmatch(pattern)
    if not typed:
        return None
    for prefix, text in (("", pattern), (typed[1], typed[2])):
        try:
            network = ipaddress.ip_network(text, strict=False)
        except ValueError:
            continue
        address, bits = network.network_address.packed, network.prefixlen
        if network.version == 4:
            address, bits = _MAPPED_IPV4 + address, bits + 96
        return prefix.encode(), address, bits
    if _IPV4_FORM.fullmatch(typed[2]) or "::" in typed[2]:
        raise ValueError(f"{pattern!r} is written as a network, but is not a valid one")
    return None
