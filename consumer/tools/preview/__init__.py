"""Shows what corestream would make of a topic or a file, and writes nothing."""
