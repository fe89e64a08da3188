"""Choosing the columns of the two ends by their values, in a file that has no header.

They are usually the first two. But an arrow or a relation may stand between the ends, and a row
number or a tag may stand before them.
"""

from __future__ import annotations

import re
from dataclasses import replace

from vertexprog.errors import InputError
from vertexprog.graph.edges import ReadOptions
from vertexprog.io.columns import Columns, choose_unnamed
from vertexprog.io.limits import shown
from vertexprog.io.text.cells import ARROW, INTEGER, is_number, is_run
from vertexprog.io.text.headers import TextTable


def arrows_in(table: TextTable) -> set[str]:
    """The arrows of the second column. A dash counts only if no row has anything else."""
    cells = set(table.column(1)) if table.width > 2 else set()
    arrows = {cell for cell in cells if re.fullmatch(ARROW, cell)}
    return arrows if arrows == cells or any(len(arrow) > 1 for arrow in arrows) else set()


def choose_by_values(table: TextTable, options: ReadOptions, notes: list[str]) -> Columns:
    """The columns of a table with no names. What is in doubt is added to ``notes``."""
    if options.src is not None or options.dst is not None:
        return choose_unnamed(table.place, table.width, options)
    if table.indexed:
        options = replace(options, src=2, dst=3)
        if table.width == 4 and options.weight is None and not options.unweighted:
            options = replace(options, weight=4)
        options = replace(options, unweighted=options.unweighted or table.width == 3)
    elif arrows := arrows_in(table):
        options = _around_arrows(table, arrows, options, notes)
    elif table.width == 3 and options.weight is None and (other := _other_ends(table)):
        options = _beside_a_label(table, *other, options, notes)
    return choose_unnamed(table.place, table.width, options)


def _around_arrows(
    table: TextTable, arrows: set[str], options: ReadOptions, notes: list[str]
) -> ReadOptions:
    starts = set(table.column(0))
    for cell in table.column(2):
        if re.search(r"[,;:]$|^[\[{]|[0-9],[0-9]", cell) and cell not in starts:
            raise InputError(
                f"{table.place}: {shown(cell)}, after an arrow, may not be one id; write one edge "
                "a line with nothing attached to its ids, or pass --src 1 --dst 3 if it is one"
            )
    backward = all(arrow[0] in "<←" and arrow[-1] != ">" for arrow in arrows)
    options = replace(options, src=3 if backward else 1, dst=1 if backward else 3)
    if options.weight is not None or options.unweighted:
        return options
    if table.width == 3:
        return replace(options, unweighted=True)
    if table.width == 4:
        notes.append(
            "the value after each arrow's end is read as a weight; if it is another neighbour, "
            "pass --format adjlist"
        )
        return replace(options, weight=4)
    return replace(options, weight=5) if set(table.column(3)) <= {":", "="} else options


def _other_ends(table: TextTable) -> tuple[int, bool] | None:
    """Which of the first two columns may be the end that goes with the third, and if surely."""
    columns = [table.column(index) for index in range(3)]
    first, second, third = map(set, columns)
    rows = len(table.rows)
    if rows < 2 or not (first and second and third):
        return None
    numbered = is_run(columns[0])
    few = [len(values) <= rows // 2 for values in (first, second)]
    if not any(map(is_number, third)) and not table.numeric(2):  # so it is no weight
        if first & second:
            return None
        if first & third and not second & third:
            return 0, few[1] and _mostly_shared(first, third)
        if second & third and not first & third:
            return 1, (few[0] or numbered) and _mostly_shared(second, third)
        return (1 if numbered else 0, False) if len(second) <= len(third) else None
    for end, ends, labels in ((0, first, second), (1, second, first)):
        if all(re.fullmatch(INTEGER, cell) for cell in ends | third):
            words = few[1 - end] and not any(map(is_number, labels))
            if words and (ends & third or len(labels) == 1):
                return end, False
            if end and numbered and rows > 2 and _alike(second, third) > _alike(first, second):
                return end, False
    return None


def _mostly_shared(one: set[str], other: set[str]) -> bool:
    return 2 * len(one & other) >= min(len(one), len(other))


def _alike(one: set[str], other: set[str]) -> float:
    return len(one & other) / len(one | other)


def _beside_a_label(
    table: TextTable, end: int, sure: bool, options: ReadOptions, notes: list[str]
) -> ReadOptions:
    label = "a row number or a tag" if end else "a relation"
    other = f"column {2 - end} ({shown(table.column(1 - end)[0])})"
    if sure:
        notes.append(
            f"{other} is taken for {label}, and columns {end + 1} and 3 for the ends; if the ends "
            "are the first two, pass --src 1 --dst 2 --unweighted"
        )
        return replace(options, src=end + 1, dst=3, unweighted=True)
    advice = f"if {other} is {label}, pass --src {end + 1} --dst 3 --unweighted"
    if not options.unweighted and not table.numeric(2):
        raise InputError(
            f"{table.place}: the weight {shown(table.column(2)[0])} is not a number; {advice}, "
            "and if the ends are the first two columns, --src 1 --dst 2 --unweighted"
        )
    notes.append(f"the first two columns are read as the ends; {advice}")
    return options
