"""Which columns hold the two ends and the weight. One rule serves files, tables and attributes.

A column that the user chooses comes first, then one with a usual name, then the only one that is
possible. Any other table is refused, so that no weight is dropped and no other number becomes one.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import combinations
from typing import Any

from vertexprog.errors import InputError
from vertexprog.graph.edges import Direction, Reading, ReadOptions
from vertexprog.io.column_names import bare_name, is_row_id, is_source, is_target, is_weight, paired
from vertexprog.io.direction_column import (
    BOTH,
    DirectionColumn,
    direction_column,
    may_hold_directions,
)
from vertexprog.io.refusals import Doubt, Flags, explored, shown
from vertexprog.io.spelling import as_number, is_quantity, is_run

SAMPLE_ROWS = 1000
HOPS: Flags = {"unweighted": True}
_FLAGS = ("src", "dst", "weight")

Sample = Callable[[int], Sequence[Any]]  # the first values of a column


@dataclass(frozen=True)
class Columns:
    """Positions from 0, and the name of every column."""

    src: int
    dst: int
    weight: int | None
    names: tuple[str, ...]
    ways: DirectionColumn | None = None
    direction: Direction = Direction.UNSTATED

    @property
    def used(self) -> list[int]:
        return [self.src, self.dst] + ([] if self.weight is None else [self.weight])

    @property
    def read(self) -> list[int]:
        """Those that are used, and then any direction column."""
        return self.used + ([self.ways.column] if self.ways else [])

    def reading(self, format: str) -> Reading:
        names = tuple(self.names[column] for column in self.used)
        return Reading(format, names, self.weight is not None, direction=self.direction)


def position(choice: str | int | None) -> int | None:
    """The position from 1 that a flag gives, if it is no name."""
    if isinstance(choice, str):
        return int(choice) if re.fullmatch(r"-?[0-9]{1,9}", choice) else None
    return choice


def says_edges(options: ReadOptions) -> bool:
    """Whether the user says that each row is an edge, by choosing a column or the format."""
    chosen = any(choice is not None for choice in (options.src, options.dst, options.weight))
    return chosen or options.format == "edgelist"


def choose(
    place: str,
    names: Sequence[str] | int,
    sample: Sample,
    options: ReadOptions,
    numbers: Collection[int] = (),
) -> Columns:
    """Choose among named columns, or among so many that have only positions.

    ``numbers`` are the columns that have a numeric type, whatever their first values are.
    """
    table = _Table(place, names, sample, numbers)
    return explored(table.columns, options)


def choose_attribute(
    place: str, names: Sequence[str], sample: Sample, options: ReadOptions
) -> str | None:
    """Choose the weight among the attributes of edges whose ends are known."""
    _no_ends(place, options)
    weight = _Table(place, names, sample).weight(range(len(names)), options)
    return None if weight is None else names[weight]


def keeps_weights(place: str, weighted: bool, options: ReadOptions) -> bool:
    """Whether to read the weights of a format that fixes its own columns."""
    _no_ends(place, options)
    table = _Table(place, _FLAGS[: 2 + weighted], lambda column: ())
    if table.named("weight", options) not in (None, 2):
        raise InputError(f"{place}: --weight names an end of the edge. {table.listed()}")
    return weighted and not options.unweighted


def _no_ends(place: str, options: ReadOptions) -> None:
    for choice, at, usual in ((options.src, 1, is_source), (options.dst, 2, is_target)):
        if choice is not None and position(choice) != at and not usual(str(choice)):
            raise InputError(f"{place}: the ends of an edge are fixed here; drop --src and --dst")


class _Table:
    def __init__(
        self, place: str, names: Sequence[str] | int, sample: Sample, numbers: Collection[int] = ()
    ) -> None:
        self.place, self.sample, self.numbers = place, cache(sample), numbers
        self.headed = not isinstance(names, int)
        if isinstance(names, int):
            names = [f"column {c + 1}" for c in range(names)]
        self.names = tuple(names)

    def columns(self, options: ReadOptions) -> Columns:
        src, dst, weight = (self.named(flag, options) for flag in _FLAGS)
        free = [c for c in range(len(self.names)) if c not in (src, dst, weight)]
        if len(free) < (src is None) + (dst is None):
            raise InputError(f"{self.place}: an edge needs two ends. {self.listed()}")
        if src is None or dst is None:
            src, dst = (self._ends if self.headed else self._unnamed_ends)(src, dst, free, options)
        weight = self.weight([c for c in free if c not in (src, dst)], options)
        columns = Columns(src, dst, weight, self.names)
        if len(set(columns.used)) < len(columns.used):
            raise InputError(f"{self.place}: --src, --dst and --weight must be different columns")
        return self._directed(columns, options)

    def named(self, flag: str, options: ReadOptions) -> int | None:
        """The column that the user chooses with a flag."""
        choice, names = getattr(options, flag), self.names
        if choice is None:
            return None
        if isinstance(choice, str):
            found = [c for c, name in enumerate(names) if name == choice] or [
                c for c, name in enumerate(names) if name.strip().casefold() == choice.casefold()
            ]
            if len(found) > 1:
                cause = f"several columns are {choice!r}"
                raise InputError(f"{self.place}: {cause}; give --{flag} a position")
            if found and not (position(choice) is not None and all(map(str.isdigit, names))):
                return found[0]
        number = position(choice)
        if number is None or not 1 <= number <= len(names):
            advice = self.listed()
            if str(choice) in names:
                advice = f"A number is a position, so give --{flag} {names.index(str(choice)) + 1}"
            raise InputError(f"{self.place}: --{flag} {choice!r} matches no column. {advice}")
        return number - 1

    def listed(self) -> str:
        names = ", ".join(name if name.isprintable() else ascii(name) for name in self.names[:40])
        return f"The columns are: {names[:1000]}" if names else "There are no columns"

    def _flag(self, column: int) -> str | int:
        """The value of a flag that chooses a column."""
        name = self.names[column]
        usable = name.isprintable() and name.strip() and self.names.count(name) == 1
        return name if self.headed and usable and position(name) is None else column + 1

    def _numeric(self, column: int) -> bool:
        return column in self.numbers or any(map(is_quantity, self.sample(column)))

    def _shared(self, first: int, second: int) -> float:
        """The share of their values that two columns have in common, as the two ends do."""
        one, other = ({str(value) for value in self.sample(c)} for c in (first, second))
        return len(one & other) / max(1, len(one | other))

    def _ends(
        self, src: int | None, dst: int | None, free: list[int], options: ReadOptions
    ) -> tuple[int, int]:
        sources = self._usual(free, is_source, "src") if src is None else [src]
        targets = self._usual(free, is_target, "dst") if dst is None else [dst]
        stems = [(u, v) for u, v in paired(self.names) if src in (None, u) and dst in (None, v)]
        pairs = [(u, v) for u in sources for v in targets] or stems
        others = [c for c in free if not is_weight(self.names[c]) and bare_name(self.names[c])]
        others = [c for c in others if not may_hold_directions(bare_name(self.names[c]))]
        if len(others) == 3 and re.fullmatch("index|unnamed0", bare_name(self.names[others[0]])):
            others = others[1:]  # as pandas names a row index
        rest = [c for c in others if c not in sources + targets]
        if len(pairs) == 1 and (sources and targets):
            if (
                bare_name(self.names[sources[0]]) == "start"
                and src is None
                and self._may_be_period(sources[0], rest)
            ):
                raise self._which_ends(pairs, free, src, dst)
            return pairs[0]
        # In home, away, score1, score2, the ends come first.
        if len(pairs) == 1 and sum(c < min(pairs[0]) and not self._is_id(c) for c in others) < 2:
            return pairs[0]
        if not pairs and len(rest) == 2 and not sources + targets:
            return rest[0], rest[1]
        if not pairs and len(rest) == 1 and len(self.names) == 2 and sources + targets:
            return (sources or rest)[0], (targets or rest)[0]
        raise self._which_ends(pairs, free, src, dst)

    def _may_be_period(self, start: int, others: list[int]) -> bool:
        """Whether start and end hold times, or two columns before them share values as ends do."""
        times = (re.match(r"\d+[-/.]\d+[-/.]\d|\d\d?:\d\d", str(v)) for v in self.sample(start))
        before = [c for c in others if c < start and not self._is_id(c)][:12]
        return (len(others) > 1 and any(times)) or any(
            self._shared(*p) for p in combinations(before, 2)
        )

    def _is_id(self, column: int) -> bool:
        return bare_name(self.names[column]).endswith("id") or is_row_id(self.names[column])

    def _usual(self, free: Sequence[int], test: Callable[[str], bool], flag: str) -> list[int]:
        """The columns with a usual name. The flag's own name wins, and start and end yield."""
        found = [c for c in free if test(self.names[c])]
        best = [c for c in found if bare_name(self.names[c]) == flag]
        return (
            best or [c for c in found if bare_name(self.names[c]) not in ("start", "end")] or found
        )

    def _unnamed_ends(
        self, src: int | None, dst: int | None, free: list[int], options: ReadOptions
    ) -> tuple[int, int]:
        """They are the first two, unless a row number or a relation may stand in either place."""
        width, left = len(self.names), list(free)
        if width > 3 and position(options.weight) != 2:
            raise self._which_ends([], free, src, dst)
        ends = (left.pop(0) if src is None else src), (left.pop(0) if dst is None else dst)
        if width == 3 == len(free):
            usual, around, after = (self._shared(*pair) for pair in ((0, 1), (0, 2), (1, 2)))
            words = [not self._numeric(column) for column in free]
            numbered = len(self.sample(0)) > 1 and is_run(self.sample(0)) and after > 2 * usual
            relation = words[1] and words[0] == words[2] and not usual
            if numbered and (words[1] or len(self.sample(0)) > 2):
                raise self._which_ends([(1, 2), ends], [], src, dst)
            if relation and (around or (words[0] and len(self.sample(0)) > 1)):
                raise self._which_ends([(0, 2), ends], free, src, dst)
            if words[2] and after and not usual:
                raise self._which_ends([(1, 2), ends], [], src, dst)
        return ends

    def _which_ends(
        self, pairs: list[tuple[int, int]], free: list[int], src: int | None, dst: int | None
    ) -> InputError:
        """Offer the ``pairs``, those among ``free`` that share most values, and the first."""
        for column in free[:40]:
            cells = [str(value) for value in self.sample(column)]
            if cells and all(re.fullmatch(r".+ \([^()]+\) .+", cell) for cell in cells):
                return InputError(
                    f"{self.place}: {self.names[column]!r} holds both ends, as in {shown(cells[0])}"
                    "; split it into two columns at the brackets, or export the network as SIF"
                )
        ids = [c for c in free[:12] if not is_weight(self.names[c]) and bare_name(self.names[c])]
        ids = [c for c in ids if not any(map(_is_fraction, self.sample(c)[:20]))]
        if src is None and dst is None:
            possible = list(combinations(ids, 2))
        else:
            possible = [(c if src is None else src, c if dst is None else dst) for c in ids]
        ranked = sorted(possible, key=lambda pair: -self._shared(*pair))
        likely = [pair for pair in ranked[:2] if self._shared(*pair)]
        unnumbered = [pair for pair in possible if not is_run(self.sample(pair[0]))]
        readings = {
            f"the ends are {self.names[u]} and {self.names[v]}": {
                "src": self._flag(u),
                "dst": self._flag(v),
            }
            for u, v in [*pairs, *likely, *possible[:1], *unnumbered[:1]]
        }
        cause = "cannot tell which columns hold the two ends of an edge"
        known = self.listed() if self.headed else f"There are {len(self.names)}, and no header"
        return Doubt(f"{self.place}: {cause}. {known}", readings)

    def weight(self, free: Sequence[int], options: ReadOptions) -> int | None:
        if options.unweighted or options.weight is not None or not free:
            return self.named("weight", options)
        rivals = [c for c in free if is_weight(self.names[c])]
        rivals = [c for c in rivals if bare_name(self.names[c]) != "w"] or rivals
        if rivals[1:] and any(self._values(c) != self._values(rivals[0]) for c in rivals):
            cause = " and ".join(repr(self.names[c]) for c in rivals) + " could each be the weight"
        elif rivals:
            return min(rivals, key=lambda c: bare_name(self.names[c]) != "weight")
        elif self.headed:
            unknown = [c for c in free if not is_row_id(self.names[c])]
            unknown = [c for c in unknown if not may_hold_directions(bare_name(self.names[c]))]
            if not (rivals := [c for c in unknown if self._numeric(c)]):
                return None
            names = ", ".join(repr(self.names[c]) for c in rivals[:12])
            cause = f"no column is clearly the weight, but there are numbers in {names}"
        elif list(free) != [2]:
            rivals, cause = [c for c in free if self._numeric(c)], "no header names the weight"
            rivals = [c for c in rivals if c or not is_run(self.sample(c))]
        elif _are_times(self.sample(2)):
            rivals, cause = [2], f"column 3 may hold times, such as {self.sample(2)[0]}"
        else:
            return 2
        readings = {f"{self.names[c]} is the weight": {"weight": self._flag(c)} for c in rivals[:6]}
        raise Doubt(f"{self.place}: {cause}", {**readings, "hops are counted": HOPS})

    def _values(self, column: int) -> list[Any]:
        return list(map(as_number, self.sample(column)))

    def _directed(self, columns: Columns, options: ReadOptions) -> Columns:
        """The columns, with the one that says which way each row runs."""
        for column, name in enumerate(self.names):
            if column in columns.used or not may_hold_directions(bare_name(name)):
                continue
            if ways := direction_column(column, name, bare_name(name), self.sample(column)):
                one_way = any(ways.of(value) != BOTH for value in self.sample(column))
                if one_way and ways.name and options.directed is None:
                    raise ways.doubt(self.place)
                read = None if options.directed is False else ways
                return replace(columns, ways=read, direction=Direction.of(one_way))
        return columns


def _is_fraction(value: Any) -> bool:
    return isinstance(number := as_number(value), float) and number % 1 > 0


def _are_times(values: Sequence[Any]) -> bool:
    """Whether these may be Unix times from 1990 to 2033, in seconds or in a finer unit."""
    numbers = list(map(as_number, values))
    if not numbers or not all(type(n) in (int, float) for n in numbers):
        return False
    fits = (all(6.3e8 * unit < n < 2e9 * unit for n in numbers) for unit in (1, 1e3, 1e6, 1e9))
    return any(fits) and any(n % 1e8 for n in numbers)
