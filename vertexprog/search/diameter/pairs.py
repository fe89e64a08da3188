"""Which pairs of candidates are still open, when the candidates are many.

On a cycle, a torus or a sphere every vertex has a partner that is nearly as far as the diameter, so
no bound on a single vertex prunes it. But a few dozen sources lie near a shortest path of every
pair. ``kernels.search.pairs`` finds the pairs that they leave open, and those say where to sweep.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from vertexprog.kernels.search import pairs
from vertexprog.kernels.threads import in_parallel, slices
from vertexprog.runtime.arrays import Array

SHARES = 8  # of the candidates: a fixed number, so that the cores do not change the outcome
LEAST_SUMS = 128  # for each candidate: a few walks down the tree
SUM_OVERHEAD = 32  # what a sum costs beside its sources, in sources
CONSIDERED = 2048  # open pairs, when choosing among them


class OpenPairs(NamedTuple):
    """One entry a candidate; see ``kernels.search.pairs.partners``."""

    lengths: Array
    partners: Array
    upper: float  # on every pair


def open_pairs(rows: Array, limits: Array, floor: float, allowance: float) -> OpenPairs:
    """``allowance`` is the number of distances that may be added up."""
    count, sources = rows.shape
    order, tops = pairs.tree(rows)
    each = max(LEAST_SUMS, int(allowance / count / (sources + SUM_OVERHEAD)))
    lengths, partners = np.empty(count), np.empty(count, np.int64)

    def search(part: slice) -> float:
        asked = order[part]
        return pairs.partners(rows, limits, order, tops, asked, floor, each, lengths, partners)

    uppers = in_parallel(search, slices(count, -(-count // SHARES)), count)
    return OpenPairs(lengths, partners, max(uppers))


def spread(rows: Array, found: OpenPairs, floor: float, most: int) -> list[int]:
    """The ends of the worst pair, then those of other long pairs that are far from the chosen."""
    firsts = np.flatnonzero(found.partners >= 0)
    if not len(firsts):
        return []
    firsts = firsts[np.argsort(-found.lengths[firsts], kind="stable")]
    firsts = firsts[:: -(-len(firsts) // CONSIDERED)]
    near, excess = rows[firsts], found.lengths[firsts] - floor
    gap, ends, at = np.full(len(firsts), np.inf), [], 0
    for _ in range(most):
        pair = [int(firsts[at]), int(found.partners[firsts[at]])]
        ends += pair
        for end in pair:
            gap = np.minimum(gap, np.abs(near - rows[end]).max(axis=1))
        at = int((excess * gap).argmax())
        if not gap[at]:
            break
    return ends
