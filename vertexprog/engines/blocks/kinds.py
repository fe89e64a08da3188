"""The kinds of buffer that several modules name. Some have other names in checkpoints."""

MESSAGES = "mail"
PARTITION = "district"
HALO = "ring"
CANDIDATES = "ledger"
ECCENTRICITIES = "spans"
POOL = "pool"
BINS = "bins"
FAR = "far"  # messages: the vertices that the first phase of a sweep did not find near
