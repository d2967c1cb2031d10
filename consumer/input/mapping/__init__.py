"""The mapping, which turns a record's named fields into events, whatever format they came in.

`Decoder` is the way in. For each record, a `ChangeReader` says what it does, `EdgeFinder` finds its
edges, and an `EventMaker` writes its events.

A *row* is the object in which fields are looked for: the record itself, or the part of a change
that holds a table's row. A *side* is one end of an edge. A *test* is one --where.
"""
