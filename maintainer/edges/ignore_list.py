"""Ids that are never taken in."""

import hashlib
import ipaddress
import re
from collections.abc import Iterable
from functools import cached_property
from typing import Any

import numpy as np

from maintainer.edges._ignore import Matcher
from maintainer.values.columns import AnyId, Column, Events, Op

_PLAIN_START = re.compile(r"[^*?[]*")
_PLAIN_END = re.compile(r"[^*?[\]]*\Z")
_NETWORK = re.compile(r"((?:[^:]{1,49}:)?)([0-9A-Fa-f:.]+/\d+)")
_IPV4_FORM = re.compile(r"\d+\.\d+\.\d+\.\d+/\d+")
_MAPPED_IPV4 = bytes(10) + b"\xff\xff"


class IgnoreList:
    """A pattern is a whole id, a glob such as `user:test-*`, or a network such as `ip:10.0.0.0/8`.

    >>> ignored = IgnoreList(["device:unknown", "user:test-*", "ip:10.0.0.0/8"])
    >>> "ip:10.1.2.3" in ignored, "user:ann" in ignored
    (True, False)

    Ids are matched as text, so "42" matches the integer too.
    """

    def __init__(self, patterns: Iterable[str] = ()) -> None:
        """Raises ValueError for an empty pattern, or a network that cannot be one."""
        if isinstance(patterns, str):
            patterns = [patterns]
        self.patterns = tuple(sorted(set(map(str, patterns))))
        self._matcher = Matcher()
        for pattern in self.patterns:
            self._add(pattern)

    def __len__(self) -> int:
        return len(self.patterns)

    def __contains__(self, vertex: AnyId) -> bool:
        return self._matcher.has(vertex, False)

    def __reduce__(self) -> tuple[Any, ...]:
        return IgnoreList, (self.patterns,)

    @cached_property
    def digest(self) -> str:
        """The same for the same patterns in any order, and empty for none."""
        return hashlib.sha256(repr(self.patterns).encode()).hexdigest()[:24] if self else ""

    def ignored_edges(self, events: Events, scoped: bool = False) -> Column:
        """Return the indices of the events whose edge has an end on this list."""
        if not self:
            return np.empty(0, np.int64)
        is_edge = events.names_vertices() & (events.op != Op.REMOVE_VERTEX)
        matches = self._matcher.among(events.ends, scoped)
        return np.flatnonzero((matches[::2] | matches[1::2]) & is_edge)

    def strike(self, events: Events, scoped: bool = False) -> tuple[Events, int]:
        """Return the events with each ignored edge made a self-loop, and how many those are.

        A maintainer does this by itself, with its own list.
        """
        rows = self.ignored_edges(events, scoped)
        return events.with_self_loops(rows), len(rows)

    def _add(self, pattern: str) -> None:
        if not pattern:
            raise ValueError("a pattern to ignore cannot be empty")
        self._matcher.add_id(pattern.encode())
        is_glob = "*" in pattern or "?" in pattern or "[" in pattern
        network = network_of(pattern) if "/" in pattern else None
        if is_glob and network:
            raise ValueError(f"{pattern!r} is a glob and a network; give one network for each type")
        if is_glob:
            self._add_glob(pattern)
        elif network:
            self._matcher.add_network(*network)

    def _add_glob(self, pattern: str) -> None:
        """Many globs may share a type, so that alone is a poor start to file one under."""
        start, end = (next(plain.finditer(pattern))[0] for plain in (_PLAIN_START, _PLAIN_END))
        if pattern == start + "*":
            self._matcher.add_glob(start.encode(), False, None)
        elif pattern == "*" + end:
            self._matcher.add_glob(end.encode(), True, None)
        elif len(end) > len(start.rpartition(":")[2]):
            self._matcher.add_glob(end.encode(), True, pattern)
        else:
            self._matcher.add_glob(start.encode(), False, pattern)


def network_of(pattern: str) -> tuple[bytes, bytes, int] | None:
    """Its type with the colon, its address as IPv6, and its bits. None if it is no network."""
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
