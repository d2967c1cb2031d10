"""Readers that turn edge files of many kinds into streams of input records.

Start at `source.open_file`. It unpacks and decodes a file, and finds its format. JSON is cut into
records as it is. Every other format becomes a delimited table, whose delimiter (`dialect`), header
(`header`) and columns (`columns`) are worked out from its first rows. Where a guess could change
the result, the readers raise BadFileError and name the flag that settles it.
"""
