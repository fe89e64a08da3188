"""Spark plumbing: the session, the jar, lineage and checkpoints."""
