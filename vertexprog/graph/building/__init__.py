"""Building the CSR of a whole graph in little more memory than it takes. Start at ``builder``."""
