"""One ring's story from the ring topic, and the input records that its links cite."""
