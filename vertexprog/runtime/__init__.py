"""One call from start to end: its options, opening its graph, its memory and its progress."""
