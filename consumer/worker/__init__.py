"""The long-running worker: a supervisor, and a thread for each unit of work."""
