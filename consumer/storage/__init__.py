"""What is stored, in snapshots and in the journal. Needs no broker."""
