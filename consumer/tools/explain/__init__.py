"""Tells one ring's story from the ring topic, with the input records that its links cite."""
