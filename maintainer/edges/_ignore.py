"""The matching of ids against up to millions of patterns, with a few look-ups for each id.

A `VertexIds` table serves here as a hash set of byte strings, which numbers them from 1.
"""

import fnmatch
import re
from typing import Any

import cython
import numpy as np
from cython.cimports.libc.string import memchr, memcpy, memset
from cython.cimports.maintainer.edges._ignore import (
    AF_INET,
    AF_INET6,
    ANYWHERE,
    AT_END,
    AT_START,
    LONGEST_ADDRESS,
    LONGEST_TYPE,
    inet_pton,
    snprintf,
)
from cython.cimports.maintainer.ids._id_columns import (
    Id,
    IdWriter,
    from_object,
    id_at,
    text_id,
    view,
)
from cython.cimports.maintainer.ids._types import without_graph
from cython.cimports.maintainer.ids._vertex_ids import FREE, VertexIds
from cython.cimports.maintainer.support._int_list import IntList

from maintainer.values.columns import Ids

_MOST_EXPLAINED = 100_000


class Affixes:
    """A set of globs, each filed under its affix: plain text that every match must have.

    One instance holds prefixes, one suffixes, and one short pieces that may stand anywhere. An id
    is looked up once for each distinct length of affix, at each place where it could be. Only the
    globs filed under an affix that it has are then tried, and only those need the GIL.
    """

    def __init__(self, where: cython.int) -> None:
        self.where = where
        self.table = VertexIds()
        self.lengths, self.always_matches = IntList(), IntList()
        self.always_matches.append(False)
        self.hits = IntList()
        self.hits.append(False)
        self.globs: list[Any] = [None]
        self.unmatched: list[Any] = [{}]
        self.explained: set[str] = set()

    def add(self, affix: bytes, glob: Any) -> int:
        """File a glob under its affix, and return the affix's number.

        If `glob` is None, every id with that affix matches.
        """
        number = _enter(self.table, affix)
        if number == len(self.globs):
            self.globs.append([])
            self.unmatched.append({})
            self.always_matches.append(False)
            self.hits.append(False)
            if len(affix) not in [self.lengths.items[i] for i in range(self.lengths.size)]:
                self.lengths.append(len(affix))
        if glob is None:
            self.always_matches.items[number] = True
        else:
            self.globs[number].append(glob)
            self.unmatched[number][glob] = None
        return number

    def matches(self, name: Id) -> cython.int:
        if self.where == ANYWHERE:
            return self._matches_anywhere(name)
        found: cython.int = False
        for i in range(self.lengths.size):
            length = self.lengths.items[i]
            if length > name.length:
                continue
            start = name.text + name.length - length if self.where == AT_END else name.text
            if affix := self.table.lookup(text_id(start, length), False):
                if self.always_matches.items[affix]:
                    found = self.hits.items[affix] = True
                with cython.gil:
                    found |= self._matches_a_glob(affix, name)
        return found

    def _matches_anywhere(self, name: Id) -> cython.int:
        """Do as `matches` does, for affixes that may stand anywhere. Most ids have none."""
        for i in range(self.lengths.size):
            length = self.lengths.items[i]
            for start in range(name.length - length + 1):
                if self.table.lookup(text_id(name.text + start, length), False):
                    with cython.gil:
                        return self._matches_by_any_affix(name)
        return False

    def _matches_by_any_affix(self, name: Id) -> cython.int:
        """Try the globs of each affix that an id has anywhere, once however often it has it."""
        affixes = set()
        for i in range(self.lengths.size):
            length = self.lengths.items[i]
            for start in range(name.length - length + 1):
                if affix := self.table.lookup(text_id(name.text + start, length), False):
                    affixes.add(affix)
        found: cython.int = False
        for affix in affixes:
            found |= self._matches_a_glob(affix, name)
        return found

    def _matches_a_glob(self, affix: cython.int, name: Id) -> cython.int:
        """Return whether an id matches any of the globs filed under this affix's number."""
        if isinstance(self.globs[affix], list):  # compile them when they are first needed
            if not self.globs[affix]:
                return False
            self.globs[affix] = re.compile("|".join(map(fnmatch.translate, self.globs[affix])))
        text: str = name.text[: name.length].decode()
        if not self.globs[affix].match(text):
            return False
        # Finding out which globs match is slow, so it is only done for a limited number of ids.
        unmatched, tried = self.unmatched[affix], f"{affix} {text}"
        if unmatched and tried not in self.explained and len(self.explained) < _MOST_EXPLAINED:
            self.explained.add(tried)
            for glob in [glob for glob in list(unmatched) if fnmatch.fnmatchcase(text, glob)]:
                unmatched.pop(glob, None)
        return True


class Matcher:
    """The compiled form of an `IgnoreList`, which owns it: its whole ids, globs and networks.

    Once all the patterns are added, any number of threads may match against it. With `scoped`, the
    graph's name at the start of an id is skipped.

    It notes each pattern that an id matches, so it tries them all, even after the first match.
    Each `add_` method returns a number, by which `hits` reports on that pattern.
    """

    def __init__(self) -> None:
        self.whole_ids, self.networks = VertexIds(), VertexIds()
        self.prefixes, self.suffixes = Affixes(AT_START), Affixes(AT_END)
        self.middles = Affixes(ANYWHERE)
        self.network_bits, self.id_hits, self.network_hits = IntList(), IntList(), IntList()

    def add_id(self, text: bytes) -> int:
        number = _enter(self.whole_ids, text)
        while self.id_hits.size <= number:
            self.id_hits.append(False)
        return number

    def add_glob(self, kind: str, affix: bytes, glob: Any) -> int:
        """Add a glob under an affix, whose `kind` is "prefix", "suffix" or "middle"."""
        affixes = {"prefix": self.prefixes, "suffix": self.suffixes, "middle": self.middles}
        return affixes[kind].add(affix, glob)

    def add_network(self, prefix: bytes, address: bytes, bits: cython.int) -> int:
        """Add a network of ids that start with `prefix`, which is a type and its colon, or empty.

        `address` has 16 bytes, with an IPv4 address mapped into IPv6. Its first `bits` bits count.
        """
        number = _enter(self.networks, address + bytes([bits]) + prefix)
        while self.network_hits.size <= number:
            self.network_hits.append(False)
        for i in range(self.network_bits.size):
            if self.network_bits.items[i] == bits:
                return number
        self.network_bits.append(bits)
        return number

    def hits(self) -> dict[str, Any]:
        """Return, for each kind of pattern, a mask by number of those that an id has matched."""
        return {
            "id": _as_mask(self.id_hits),
            "network": _as_mask(self.network_hits),
            "prefix": _as_mask(self.prefixes.hits),
            "suffix": _as_mask(self.suffixes.hits),
        }

    def unmatched_globs(self) -> set[str]:
        """Return the globs that no id has matched, apart from those that are only an affix."""
        return set().union(
            *self.prefixes.unmatched, *self.suffixes.unmatched, *self.middles.unmatched
        )

    def has(self, vertex: Any, scoped: cython.bint) -> bool:
        """Return whether an id, given as a Python object, matches."""
        name = cython.declare(Id)
        from_object(vertex, cython.address(name))
        return bool(self.matches(name, scoped))

    def among(self, ids: Any, scoped: cython.bint) -> Any:
        """Return a mask that says, for each id of a column, whether it matches."""
        column, result = view(ids), np.empty(len(ids), np.uint8)
        found: cython.uchar[::1] = result
        with cython.nogil:
            for row in range(found.shape[0]):
                found[row] = self.matches(id_at(cython.address(column), row), scoped)
        return result.view(bool)

    def in_table(self, ids: VertexIds, scoped: cython.bint) -> Any:
        """Return the ids in a table that match, as an `Ids` column."""
        found = IdWriter(0)
        with cython.nogil:
            for v in range(1, ids.end):
                if ids.kinds[v] != FREE and self.matches(ids.name_of(v), scoped):
                    found.append(ids.name_of(v))
        return Ids(*found.finish())

    def matches(self, name: Id, scoped: cython.bint) -> cython.int:
        """Return whether an id matches any pattern. An integer is matched as its decimal text."""
        digits = cython.declare(cython.char[24])
        if name.length < 0:
            name = text_id(digits, snprintf(digits, 24, "%lld", name.number))
        elif scoped:
            name = without_graph(name)
        found: cython.int = self.prefixes.matches(name) | self.suffixes.matches(name)
        if self.middles.lengths.size:
            found |= self.middles.matches(name)
        if number := self.whole_ids.lookup(name, False):
            found = self.id_hits.items[number] = True
        if self.network_bits.size:
            found |= self._is_in_a_network(name)
        return found

    def _is_in_a_network(self, name: Id) -> cython.int:
        """Return whether an id is an address in a listed network, with or without a type.

        Both readings are tried, since the first colon may end a type or be part of an IPv6 address.
        """
        colon = cython.cast(cython.p_const_char, memchr(name.text, ord(":"), name.length))
        if colon and self._is_address_in_a_network(name, colon + 1 - name.text):
            return True
        return self._is_address_in_a_network(name, 0)

    def _is_address_in_a_network(self, name: Id, start: cython.int) -> cython.int:
        """Return whether the text from `start` on is in a network of the type that precedes it.

        The address is masked and looked up once for each distinct size of network.
        """
        text = cython.declare(cython.char[65])  # LONGEST_ADDRESS and a final 0
        key = cython.declare(cython.uchar[217])  # 16 of address, 1 of bits, and LONGEST_TYPE
        address = cython.declare(cython.uchar[16])
        size = name.length - start
        if size > LONGEST_ADDRESS or start > LONGEST_TYPE or memchr(name.text, 0, name.length):
            return False
        if _is_lax_address(name.text + start, size):
            return False
        memcpy(text, name.text + start, size)
        text[size] = 0
        if inet_pton(AF_INET, text, address + 12) == 1:
            memset(address, 0, 10)
            address[10] = address[11] = 0xFF  # IPv4 maps to ::ffff:a.b.c.d
        elif inet_pton(AF_INET6, text, address) != 1:
            return False
        memcpy(key + 17, name.text, start)
        found: cython.int = False
        for i in range(self.network_bits.size):
            bits = self.network_bits.items[i]
            for at in range(16):  # keep the first `bits` bits
                key[at] = address[at] & (0xFF00 >> min(max(bits - 8 * at, 0), 8))
            key[16] = bits
            network = text_id(cython.cast(cython.p_char, key), 17 + start)
            if number := self.networks.lookup(network, False):
                found = self.network_hits.items[number] = True
        return found


def _as_mask(flags: IntList) -> Any:
    mask = np.empty(flags.size, np.uint8)
    items: cython.uchar[::1] = mask
    for i in range(flags.size):
        items[i] = flags.items[i]
    return mask.view(bool)


def _enter(table: VertexIds, text: bytes) -> cython.int:
    """Add a text to a table, and return its number there.

    A table that has just grown moves its entries during look-ups. That is finished here, so that
    matching only reads, and any number of threads may share a list.
    """
    number = table.lookup(text_id(text, len(text)), True)
    while table.unmoved:
        table._move_probe(0)
    return number


def _is_lax_address(text: cython.p_const_char, size: cython.int) -> cython.bint:
    """Return whether an address has a spelling that only some systems' `inet_pton` accepts.

    Those are a zone (`%eth0`), a group of over four digits, and a leading zero in an IPv4 part.
    """
    start: cython.int = 0
    is_decimal: cython.bint = False
    for at in range(size + 1):
        if at == size or text[at] in b":.":
            if at < size:
                is_decimal = text[at] == ord(".")
            if at - start > 4 or (is_decimal and at - start > 1 and text[start] == ord("0")):
                return True
            start = at + 1
    return memchr(text, ord("%"), size) != cython.NULL
