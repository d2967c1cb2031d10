"""The long-running worker. `supervisor` starts a `unit`, which follows a journal or leads it."""
