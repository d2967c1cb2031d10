"""Does the work of the commands other than `run`."""
