"""Batches of records, and the writers that turn records into events and changes into records.

Nothing here needs a broker. `batch` is the form in which records come in and go out. `encoder` and
`ring_encoder` make the output records, through the compiled writers beside them.
"""
