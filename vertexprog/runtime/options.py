"""The keyword arguments that the public functions share, checked before any work starts."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, TypedDict

from vertexprog.errors import InputError
from vertexprog.graph.edges import ReadOptions
from vertexprog.runtime import checks

if TYPE_CHECKING:
    from pyspark.sql import Column

ENGINES = ("auto", "local", "blocks", "graphframes")
QUOTIENT_SIZE = 100_000


class Options(TypedDict, total=False):
    """See docs/reference.md."""

    seed: int
    quiet: bool | None
    format: str | None
    src: str | int | Column | None
    dst: str | int | Column | None
    weight: str | int | Column | None
    unweighted: bool
    strengths: bool
    reverse: bool
    sheet: str | int | None
    header: bool | None
    skip_rows: int | None
    skip_footer: int | None
    separator: str | None
    comments: str | None
    decimal: str | None
    thousands: str | None
    encoding: str | None
    ids: str | None
    missing_end: str | None
    master: str | None
    conf: Mapping[str, object] | None
    checkpoint_dir: str | os.PathLike[str] | None
    blocks: int | None
    output: str | os.PathLike[str] | None
    overwrite: bool


@dataclass(frozen=True)
class CheckedOptions:
    """``Options``, checked and with their defaults."""

    engine: str
    seed: int
    quiet: bool | None
    reading: ReadOptions
    strengths: bool
    reverse: bool
    master: str | None
    conf: dict[str, str]
    checkpoint_dir: str | None
    blocks: int | None
    output: str | None
    overwrite: bool
    largest_component: bool
    quotient_size: int
    quotient_output: str | None = None

    @classmethod
    def of(
        cls,
        engine: str,
        options: Options,
        largest_component: bool = False,
        directed: bool | None = None,
        quotient_size: int | None = None,
    ) -> CheckedOptions:
        if unknown := sorted(options.keys() - Options.__annotations__.keys()):
            raise TypeError(f"unexpected keyword argument {unknown[0]!r}")
        if engine not in ENGINES:
            raise InputError(f"--engine must be one of {', '.join(ENGINES)}, not {engine!r}")
        given: dict = dict(options)
        blocks, conf = given.get("blocks"), given.get("conf") or {}
        if not isinstance(conf, Mapping):
            raise InputError(f"conf must map Spark settings to values, not {conf!r}")
        reading = {
            field.name: given[field.name] for field in fields(ReadOptions) if field.name in given
        }
        hops = "weight" in given and given["weight"] is None  # as in NetworkX
        reading["unweighted"] = checks.switch("unweighted", given.get("unweighted")) or hops
        reading["directed"] = None if directed is None else checks.switch("directed", directed)
        return cls(
            engine=engine,
            seed=checks.whole("--seed", given.get("seed", 0), -(2**63)),
            quiet=given.get("quiet"),
            reading=ReadOptions(**reading),
            strengths=checks.switch("strengths", given.get("strengths")),
            reverse=checks.switch("reverse", given.get("reverse")),
            master=given.get("master"),
            conf={k: str(v).lower() if isinstance(v, bool) else str(v) for k, v in conf.items()},
            checkpoint_dir=checks.path("--checkpoint-dir", given.get("checkpoint_dir")),
            blocks=None if blocks is None else checks.whole("--blocks", blocks, 1, 100_000),
            output=checks.path("--output", given.get("output")),
            overwrite=checks.switch("overwrite", given.get("overwrite")),
            largest_component=checks.switch("largest_component", largest_component),
            quotient_size=checked_quotient_size(quotient_size),
        )

    def follow_arcs_on(self, engine: str, function: str) -> bool:
        """Whether a Spark engine can. Δ-stepping needs no arcs but those that leave a vertex."""
        steps = function in ("sssp", "lower_bound")
        return engine == "blocks" and steps and not self.largest_component


def checked_limits(
    tolerance: float, timeout: float | None, max_sweeps: int | None
) -> tuple[float, float | None, int | None]:
    return (
        checks.number("--tolerance", tolerance, 0),
        None if timeout is None else checks.number("--timeout", timeout, 0, finite=False),
        None if max_sweeps is None else checks.whole("--max-sweeps", max_sweeps, 1),
    )


def checked_quotient_size(size: int | None) -> int:
    return checks.whole("--quotient-size", QUOTIENT_SIZE if size is None else size, 1)
