"""The engine and the sweepers for a graph that fits in this process. See docs/algorithms.md."""
