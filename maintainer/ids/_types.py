"""The types of ids, and limits that are set for each type.

An id's type is what stands before its first colon: `user:7` has the type `user`.
"""

from typing import Any

import cython
from cython.cimports.libc.string import memchr, memcmp
from cython.cimports.maintainer.ids._id_columns import Id, text_id
from cython.cimports.maintainer.ids._types import GRAPH_SEPARATOR, NO_TYPE, TypedLimit
from cython.cimports.maintainer.support._buffer import Buffer


class Limits:
    """A number for each type of id, such as the most edges of a vertex or the least size of a ring.

    It is built from a dict of limits keyed by type, and can then be read without the GIL. The key
    "" gives `untyped`.
    """

    def __cinit__(self, limits: Any, scoped: cython.bint) -> None:
        self.untyped = limits.get("", 0)
        self.scoped = scoped
        self._names = [kind.encode() for kind in limits if kind]
        self.type_count = len(self._names)
        self._typed = Buffer(cython.sizeof(TypedLimit))
        typed = self._typed.reserve(self.type_count, keep=0)
        self.typed = cython.cast(cython.pointer[TypedLimit], typed)
        for i in range(self.type_count):
            name: bytes = self._names[i]
            self.typed[i].type = text_id(name, len(name))
            self.typed[i].limit = limits[name.decode()]

    def type_of(self, name: Id) -> cython.int:
        """Return the index in `typed` of an id's type, or NO_TYPE if it is not there."""
        if self.scoped:
            name = without_graph(name)
        for i in range(self.type_count):
            wanted = self.typed[i].type
            if name.length > wanted.length and name.text[wanted.length] == ord(":"):
                if memcmp(name.text, wanted.text, wanted.length) == 0:
                    return i
        return NO_TYPE


def without_graph(name: Id) -> Id:
    """Return an id without the graph's name that it starts with, where graphs share a maintainer.

    An integer, or a string with no GRAPH_SEPARATOR, is returned as it is.
    """
    if name.length < 0:
        return name
    separator = cython.cast(cython.p_const_char, memchr(name.text, GRAPH_SEPARATOR, name.length))
    if not separator:
        return name
    return text_id(separator + 1, name.length - (separator + 1 - name.text))
