"""From 64-bit keys to *slots*: numbers from 0 that keep the order of the keys.

Where keys lie close together a slot is a key's offset, and some slots may stay empty. Where they
are sparse, one more pass collects them in a hash table.
"""

from __future__ import annotations

import threading
from typing import Protocol

import numpy as np

from vertexprog.errors import TooLarge
from vertexprog.graph.stream import (
    BATCH,
    UNWATCHED,
    EdgeStream,
    Size,
    Watch,
    changed,
    joined_spans,
    span_of,
)
from vertexprog.kernels import hashing
from vertexprog.kernels.threads import slices
from vertexprog.runtime.arrays import Array

MAX_VERTICES = 2**31 - 2


class Slots(Protocol):
    count: int

    def of(self, keys: Array) -> Array:
        """Their slots, as int32. Kernels trust these, so a key that has none is an error."""

    def keys(self, present: Array) -> Array:
        """The keys of the slots that are marked."""


class Offsets:
    def __init__(self, low: int, high: int) -> None:
        self._low, self.count = low, high - low + 1

    def of(self, keys: Array) -> Array:
        low, high = span_of(keys)
        if len(keys) and not self._low <= low <= high < self._low + self.count:
            raise changed()
        offsets = keys.astype(np.int64, copy=False) - np.int64(self._low) if self._low else keys
        return np.require(offsets, np.int32, ["C", "W"])

    def keys(self, present: Array) -> Array:
        keys = np.flatnonzero(present)
        keys += self._low
        return keys


class KeyTable:
    """The slot of a key is its place in ``known``."""

    def __init__(self, known: Array) -> None:
        self._known, self.count = _as_int64(known), len(known)
        self._table = hashing.table_of(self._known, self.count, self.count)

    def of(self, keys: Array) -> Array:
        slots = hashing.look_up(self._table, self._known, _as_int64(keys))
        if len(slots) and slots.min() < 0:
            raise changed()
        return slots

    def keys(self, present: Array) -> Array:
        return self._known if present.all() else self._known[present]


def numbering(edges: EdgeStream, watch: Watch = UNWATCHED) -> Slots:
    declared = np.empty(0, np.int64) if edges.vertices is None else edges.vertices
    low, high = joined_spans([edges.span, span_of(declared)])
    if high - low < min(2 * (2 * edges.records + len(declared)) + 1024, MAX_VERTICES):
        return Offsets(low, high)
    return KeyTable(distinct_keys(edges, watch))


def ranks(present: Array) -> Array:
    """For each slot that is marked, how many such come before it."""
    rank = np.cumsum(present, dtype=np.int32)
    rank -= 1
    return rank


def distinct_keys(edges: EdgeStream, watch: Watch) -> Array:
    """Every vertex's key, in order."""
    watch.begin("numbering the vertices")
    seen = _Seen(edges.records, watch)
    if edges.vertices is not None:
        for part in slices(len(edges.vertices), BATCH):
            seen.add(edges.vertices[part])
    edges.scan(lambda _, batch: seen.add(np.concatenate(batch[:2])), watch)
    return np.sort(seen.known[: seen.count])


class _Seen:
    """A growing set, which threads take turns to add to."""

    def __init__(self, records: int, watch: Watch) -> None:
        self._records, self._watch, self._lock = records, watch, threading.Lock()
        self.known, self.count = np.empty(0, np.int64), 0
        self._grow(1024)

    def _grow(self, capacity: int) -> None:
        self._watch.expect(Size(self._records, self.count))
        self._watch.reserve(16 * capacity)
        known = np.zeros(capacity, np.int64)
        known[: self.count] = self.known[: self.count]
        self.known, self._table = known, hashing.table_of(known, self.count, capacity)

    def add(self, keys: Array) -> None:
        keys = _as_int64(keys)
        places, done = np.empty(len(keys), np.int32), 0
        with self._lock:
            while done < len(keys):
                if self.count == len(self.known):
                    self._grow(2 * self.count)
                done, self.count = hashing.fill(
                    self._table, self.known, self.count, keys, done, places
                )
                if self.count > MAX_VERTICES:
                    raise TooLarge(f"the local engine takes at most {MAX_VERTICES:,} vertices")


def _as_int64(keys: Array) -> Array:
    return np.require(keys, np.int64, ["C", "W"])
