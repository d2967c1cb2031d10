"""Events put in order of time, and applied to the graph under the chosen semantics."""
