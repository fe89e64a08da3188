"""The vertices that a program starts from."""

from collections.abc import Iterable
from typing import Any

from pyspark.sql import functions as F

from vertexprog import InputError
from vertexprog.results import ProgramRun


def listed(sources: Any) -> list[Any]:
    """One id or several, each once."""
    several = isinstance(sources, Iterable) and not isinstance(sources, str | bytes)
    ids = [
        getattr(one, "item", lambda one=one: one)() for one in (sources if several else [sources])
    ]
    if not ids or None in ids:
        raise InputError(f"sources must be an id, or a list of ids, not {sources!r}")
    return list(dict.fromkeys(ids))


def checked(run: ProgramRun, sources: list[Any]) -> ProgramRun:
    """The run, if each source is exactly one of its vertices."""
    counts = (F.count_if(F.col("id") == source) for source in sources)
    found = run.vertices.where(F.col("id").isin(sources)).agg(*counts).collect()[0]
    for source, count in zip(sources, found, strict=True):
        if count != 1:
            run.release()
            fault = f"equals {count} ids of another type" if count else "is not among the vertices"
            raise InputError(f"the source {source!r} {fault}")
    return run
