"""Which columns hold the two ends and the weight. One rule serves files, tables and attributes.

A column that the user chooses comes first, then one with a usual name, then the only one that is
possible. Any other table is refused, so that no weight is dropped and no other number becomes one.
A column that is left out gets a note if it may give a direction, or tell relations apart.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

from vertexprog.errors import InputError
from vertexprog.graph.edges import Reading, ReadOptions
from vertexprog.io.limits import shown

TWO_WAY = ("undirected", "mutual")
EDGE_LIST_NAMES = ("edgelist", "edges", "snap", "ldbc", "gap")  # csv and tsv say less
_FLAGS = ("src", "dst", "weight")
_AFFIX = "(?:node|vertex)?(?:id)?"
SOURCE_WORDS = f"{_AFFIX}(?:src|source|from|origin|start){_AFFIX}|u|(?:node|vertex|id)1"
TARGET_WORDS = f"{_AFFIX}(?:dst|dest|target|to|destination|end){_AFFIX}|v|(?:node|vertex|id)2"
_WEIGHT = re.compile("(?:edge)?(?:weights?|costs?|length|dist|distance)(?:k?m|mi|miles|meters)?|w")
_ROW_ID = re.compile(r"|(?:edge)?id|index|key|unnamed\d+|indexlevel\d+")
_RELATION = re.compile("(?:relation(?:ship)?|interaction|predicate|layer)(?:type|id)?")
_DIRECTION = re.compile("type|(?:is|edge)?(?:(?:bi|un)?direct(?:ed|ion|ional)?|oneway|twoway)")

Values = Callable[[int], Iterable[object]]  # those of a column


@dataclass(frozen=True)
class Columns:
    """Positions from 0, and the name of every column."""

    src: int
    dst: int
    weight: int | None
    names: tuple[str, ...]
    notes: tuple[str, ...] = ()

    @property
    def used(self) -> list[int]:
        return [self.src, self.dst] + ([] if self.weight is None else [self.weight])

    def reading(self, format: str, notes: Sequence[str] = ()) -> Reading:
        names = tuple(self.names[column] for column in self.used)
        return Reading(format, names, self.weight is not None, (*notes, *self.notes))


def plain(name: str) -> str:
    """A name without its case, punctuation, unit in brackets or type, as in ``cost:float``."""
    return re.sub(r"\s*[(\[].*[)\]]|:(?:int|long|float|double)$|[\W_]", "", name[:200].casefold())


def is_source(name: str) -> bool:
    return re.fullmatch(SOURCE_WORDS, plain(name)) is not None


def is_target(name: str) -> bool:
    return re.fullmatch(TARGET_WORDS, plain(name)) is not None


def has_ends(names: Sequence[str]) -> bool:
    return any(map(is_source, names)) and any(map(is_target, names))


def type_column(names: Sequence[str], options: ReadOptions) -> int | None:
    """If arcs are followed: the column in which Gephi says whether a row is one."""
    found = (column for column, name in enumerate(names) if plain(name) == "type")
    return next(found, None) if options.directed else None


def is_two_way(kind: object) -> bool:
    return isinstance(kind, str) and kind.strip().casefold() in TWO_WAY


def notes_on_unused(
    names: Sequence[str], used: Sequence[int], values: Values, options: ReadOptions
) -> Iterator[str]:
    """Notes on the columns that are not read, though they may change what the edges mean."""
    for column, name in enumerate(names):
        directs = options.directed and _DIRECTION.fullmatch(plain(name))
        if column in used or not (directs or _RELATION.fullmatch(plain(name))):
            continue
        kinds = {str(v).strip().casefold() for v in values(column)} - {"", "none", "nan", "<na>"}
        if directs and (unknown := sorted(kinds - {"directed"})):
            yield (
                f"{name!r} has the value {shown(unknown[0])}, and is not read as a direction; "
                "list an edge that goes both ways twice, once each way"
            )
        elif len(kinds) > 1:
            yield f"{name!r} names several relations, and the edges of all are read together"


def is_weight(name: str) -> bool:
    return _WEIGHT.fullmatch(plain(name)) is not None


def position(choice: str | int | None) -> int | None:
    """The position from 1 that a flag gives, if it is no name."""
    if isinstance(choice, str):
        return int(choice) if re.fullmatch(r"-?[0-9]{1,9}", choice) else None
    return choice


def says_edges(options: ReadOptions) -> bool:
    """Whether the user says that each row is an edge, by choosing a column or the format."""
    chosen = any(choice is not None for choice in (options.src, options.dst, options.weight))
    return chosen or lists_edges(options)


def lists_edges(options: ReadOptions) -> bool:
    return options.format in EDGE_LIST_NAMES


def choose(
    place: str,
    names: Sequence[str],
    numeric: Callable[[int], bool],
    options: ReadOptions,
    values: Values = lambda column: (),
) -> Columns:
    """Choose among named columns. ``numeric`` tells whether a column holds numbers."""
    src, dst, weight = (_named(place, names, options, flag) for flag in _FLAGS)
    free = [c for c in range(len(names)) if c not in (src, dst, weight)]
    if src is None:
        src = _usual(place, names, [c for c in free if is_source(names[c])], "src")
    if dst is None:
        dst = _usual(place, names, [c for c in free if is_target(names[c])], "dst")
    ends = [c for c in free if not is_weight(names[c]) and plain(names[c])]
    if len(ends) == 3 and re.fullmatch("index|unnamed0", plain(names[ends[0]])):  # from pandas
        ends = ends[1:]
    if src is None and dst is None:
        src, dst = ends if len(ends) == 2 else (None, None)
    elif len(names) == 2 and (rest := [c for c in ends if c not in (src, dst)]):
        src, dst = (rest[0], dst) if src is None else (src, rest[0])
    if src is None or dst is None:
        raise InputError(
            f"{place}: cannot tell which columns hold the two ends of an edge; name them with "
            f"--src and --dst. {_listed(names)}"
        )
    weight = _weight(place, names, [c for c in free if c not in (src, dst)], numeric, options)
    columns = _distinct(place, Columns(src, dst, weight, tuple(names)))
    typed = type_column(names, options)
    if typed is not None and any(map(is_two_way, values(typed))):
        raise InputError(
            f"{place}: the column {names[typed]!r} marks rows as undirected; for --directed, list "
            "those both ways and drop the column, or give the table as a CSV file on this machine"
        )
    return replace(columns, notes=tuple(notes_on_unused(names, columns.used, values, options)))


def choose_unnamed(place: str, width: int, options: ReadOptions) -> Columns:
    """Choose among columns that have only positions."""
    names = tuple(f"column {c + 1}" for c in range(width))
    src, dst, weight = (_named(place, names, options, flag) for flag in _FLAGS)
    free = [c for c in range(len(names)) if c not in (src, dst, weight)]
    if width < 2:
        raise InputError(f"{place}: an edge needs two ends, and there is only one column")
    ends_open = (src is None or dst is None) and weight != 2
    if width > 3 and (ends_open or (weight is None and not options.unweighted)):
        raise InputError(
            f"{place}: there are {width} columns and no header that explains them; give their "
            "positions with --src, --dst and --weight (or --unweighted)"
        )
    if len(free) < (src is None) + (dst is None):
        raise InputError(f"{place}: --weight leaves no two columns for the ends. {_listed(names)}")
    src = free.pop(0) if src is None else src
    dst = free.pop(0) if dst is None else dst
    weight = free[0] if weight is None and free and not options.unweighted else weight
    if options.weight is None and weight is not None and weight != 2:
        cause = f"column {weight + 1} may be the weight or not"
        raise InputError(f"{place}: {cause}; pass --weight {weight + 1} or --unweighted")
    return _distinct(place, Columns(src, dst, weight, names))


def choose_attribute(
    place: str, names: Sequence[str], numeric: Callable[[int], bool], options: ReadOptions
) -> str | None:
    """Choose the weight among the attributes of edges whose ends are known."""
    _no_ends(place, options)
    weight = _weight(place, names, range(len(names)), numeric, options)
    return None if weight is None else names[weight]


def keeps_weights(place: str, weighted: bool, options: ReadOptions) -> bool:
    """Whether to read the weights of a format that fixes its own columns."""
    _no_ends(place, options)
    names = _FLAGS[: 2 + weighted]
    if _named(place, names, options, "weight") not in (None, 2):
        raise InputError(f"{place}: --weight names an end of the edge. {_listed(names)}")
    return weighted and not options.unweighted


def _no_ends(place: str, options: ReadOptions) -> None:
    for choice, at, usual in ((options.src, 1, is_source), (options.dst, 2, is_target)):
        if choice is not None and position(choice) != at and not usual(str(choice)):
            raise InputError(f"{place}: the ends of an edge are fixed here; drop --src and --dst")


def no_sheets(place: str, options: ReadOptions) -> None:
    if options.sheet is not None:
        raise InputError(f"{place} is no workbook, so it has no sheets; drop --sheet")


def _named(place: str, names: Sequence[str], options: ReadOptions, flag: str) -> int | None:
    if (choice := getattr(options, flag)) is None:
        return None
    if isinstance(choice, str):
        found = [c for c, name in enumerate(names) if name == choice] or [
            c for c, name in enumerate(names) if name.strip().casefold() == choice.casefold()
        ]
        if len(found) > 1:
            raise InputError(f"{place}: several columns are {choice!r}; give --{flag} a position")
        if found and not (position(choice) is not None and all(map(str.isdigit, names))):
            return found[0]
    number = position(choice)
    if number is None or not 1 <= number <= len(names):
        advice = _listed(names)
        if str(choice) in names:
            advice = f"A number is a position, so give --{flag} {names.index(str(choice)) + 1}"
        raise InputError(f"{place}: --{flag} {choice} matches no column. {advice}")
    return number - 1


def _usual(place: str, names: Sequence[str], found: list[int], flag: str) -> int | None:
    """The one column among ``found``; the flag's own name wins, and start and end yield."""
    best = [c for c in found if plain(names[c]) == flag]
    best = best or [c for c in found if plain(names[c]) not in ("start", "end", "w")] or found
    if len(best) > 1:
        rivals = " and ".join(repr(names[c]) for c in best)
        raise InputError(f"{place}: {rivals} could each be the {flag}; choose one with --{flag}")
    return best[0] if best else None


def _weight(
    place: str,
    names: Sequence[str],
    free: Sequence[int],
    numeric: Callable[[int], bool],
    options: ReadOptions,
) -> int | None:
    if options.unweighted or options.weight is not None:
        return _named(place, names, options, "weight")
    weight = _usual(place, names, [c for c in free if is_weight(names[c])], "weight")
    rest = [c for c in free if weight is None and not _ROW_ID.fullmatch(plain(names[c]))]
    if others := [names[c] for c in rest if numeric(c)]:
        raise InputError(
            f"{place}: no column is clearly the weight, but there are numbers in "
            f"{', '.join(map(repr, others[:12]))}; pass --weight with one, or --unweighted"
        )
    return weight


def _distinct(place: str, columns: Columns) -> Columns:
    if len(set(columns.used)) < len(columns.used):
        raise InputError(f"{place}: --src, --dst and --weight must be different columns")
    return columns


def _listed(names: Sequence[str]) -> str:
    shown = ", ".join(ascii(name[:40]) if not name.isprintable() else name for name in names[:40])
    return f"The columns are: {shown[:1000]}" if names else "There are no columns to choose from"
