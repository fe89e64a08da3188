"""The distribution of distances. Start at ``drawing``."""
