"""The checks that tell a real value in a Debezium delete from a filler.

PostgreSQL only logs a deleted row's key, unless the table has REPLICA IDENTITY FULL. Debezium fills
the other columns with nulls, zeros or their defaults, and nothing in the record says that it did.
"""

from typing import Any

import cython
from cython.cimports.consumer.input.formats._tape import (
    ABSENT,
    STRING,
    Tape,
    kind_of,
    literal,
    member,
)
from cython.cimports.consumer.input.mapping._field import Field
from cython.cimports.consumer.input.mapping._unknowns import is_blank


def unknown_field(
    tape: Tape, row: cython.int, key: cython.int, wanted: list[Any], ids: list[Any]
) -> Field:
    """Return a `wanted` field whose value in the deleted row may be only a filler, or None.

    That is a field that is blank and not in the key, in a row that does not seem to be whole. `ids`
    holds the fields of the sides, --row-id and the graph.
    """
    for i in range(len(wanted)):
        field = cython.cast(Field, wanted[i])
        if is_blank(tape, field.find(tape, row)) and field.find(tape, key) == ABSENT:
            return None if _is_whole(tape, row, key, ids) else field
    return None


def has_whole_rows(tape: Tape, source: cython.int) -> cython.bint:
    """Return whether a change's `source` names a database that logs all of a deleted row."""
    connector = member(tape, source, literal("connector"))
    if kind_of(tape, connector) != STRING:
        return False
    return tape.value(connector) in ("mysql", "mariadb", "sqlserver", "db2")


def _is_whole(tape: Tape, row: cython.int, key: cython.int, ids: list[Any]) -> cython.bint:
    """Return whether a deleted row seems to be whole, as it has a value outside its key.

    Ids seldom have defaults, so they tell best. If fewer than two ids lie outside the key, any
    other column has to do, apart from those that Debezium adds, whose names start with `__`.
    """
    blank_ids: cython.int = 0
    for i in range(len(ids)):
        field = cython.cast(Field, ids[i])
        if field.find(tape, key) == ABSENT:
            if not is_blank(tape, field.find(tape, row)):
                return True
            blank_ids += 1
    at: cython.int = row + 1
    while blank_ids < 2 and row != ABSENT and at < tape.nodes[row].end:
        name = tape.nodes[at].name
        from_debezium: cython.bint = name.size > 2 and name.start[0] == name.start[1] == ord("_")
        if not (from_debezium or is_blank(tape, at) or member(tape, key, name) != ABSENT):
            return True
        at = tape.nodes[at].end
    return False
