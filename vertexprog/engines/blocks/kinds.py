"""The kinds of buffer that several modules name."""

MESSAGES = "messages"
PARTITION = "partition"
HALO = "halo"
CANDIDATES = "candidates"
ECCENTRICITIES = "eccentricities"
POOL = "pool"
BINS = "bins"
FAR = "far"  # messages: the vertices that the first phase of a sweep did not find near
