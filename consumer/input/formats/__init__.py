"""The formats that turn a record's bytes into named fields: JSON, Avro and Protobuf.

Each format is one module. It writes the fields to a `Tape`, and knows nothing of edges.
"""
