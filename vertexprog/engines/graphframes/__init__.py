"""The paper's algorithms as vertex programs on GraphFrames' ``aggregateMessages``."""
