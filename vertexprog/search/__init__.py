"""The exact searches: diameter, radius, eccentricities and paths. See docs/algorithms.md."""
