"""The fields of a line of text, and the ids, numbers and arrows that they spell."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Sequence

from vertexprog.errors import InputError
from vertexprog.io.limits import shown

BLANKS = " "  # as a separator: any run of spaces and tabs
INTEGER = r"(?:0|-?[1-9][0-9]*)"
NUMBER = r"[+-]?(?:[0-9]+(?:[.,][0-9]*)?|[.,][0-9]+)(?:[eE][+-]?[0-9]+)?"
ARROW = r"(?:<?[-=]{1,3}>?|<>|[<>\u2013\u2014\u2190\u2192\u2194\u21d2\u27f6])"
NULL_WORDS = ("na", "n/a", "#n/a", "nan", "null", "none", "\\n", "<na>")

GROUPED = {  # a number with this mark between its thousands
    ",": r"\+?[1-9][0-9]{0,2}(?:,[0-9]{3})+(?:\.[0-9]*)?",
    ".": r"\+?[1-9][0-9]{0,2}(?:\.[0-9]{3})+(?:,[0-9]*)?",
}
MARK_NAMES = {",": "comma", ".": "point"}

ONE_MARK = "write the weights with one decimal mark, a point, and no thousands marks"
OPEN_QUOTE = "a quote is left open, or text follows it, in"
_FLOAT = re.compile(f"{NUMBER}|[+-]?(?:nan|inf|infinity)", re.IGNORECASE | re.ASCII)
_COMMENT = re.compile(r"(?:^\s*/[/*]|\s(?:[#%]|/[/*]))\s*\w.*")
_QUOTED = r'"[^"]*(?:""[^"]*)*"'


def split(line: str, separator: str) -> list[str] | None:
    """The fields of a line, with their quotes. None if a quote is out of place."""
    padding = " " if separator == "\t" else " \t"
    if '"' not in line:
        if separator == BLANKS:
            return re.split("[ \t]+", line.strip(padding))
        return [field.strip(padding) for field in line.split(separator)]
    if separator == BLANKS:
        line = line.strip(padding) + " "
        field = re.compile(f'({_QUOTED}|[^" \t][^ \t]*)[ \t]+')
    else:
        line += separator
        mark, pad = re.escape(separator), f"[{padding}]*"
        field = re.compile(f'{pad}({_QUOTED}{pad}|[^"{padding}{mark}][^{mark}]*|){mark}')
    fields, at = [], 0
    while at < len(line):
        if (found := field.match(line, at)) is None:
            return None
        fields.append(found[1].rstrip(padding))
        at = found.end()
    return fields


def unquoted(field: str) -> str:
    return field[1:-1].replace('""', '"') if field.startswith('"') else field


def cells_of(line: str, separator: str) -> list[str]:
    """The values of a line, up to the last that is not empty."""
    cells = split(line, separator) or split(line.replace('"', ""), separator) or []
    while cells and not cells[-1]:
        cells.pop()
    return [unquoted(cell) for cell in cells]


def fields_of(line: str, separator: str, place: str) -> list[str]:
    """``split``, for a line that must be well formed."""
    if (fields := split(line, separator)) is None:
        raise InputError(f"{place}: {OPEN_QUOTE} {shown(line)}")
    return fields


def comment_hint(line: str, where: str = "") -> str:
    """What to add to a refusal if a line seems to hold a comment of a kind that is not skipped."""
    found = _COMMENT.search(line[:2000])
    rule = "only whole lines that open with # or % are skipped"
    return (
        f" (if {shown(found[0].strip())}{where} is a comment, remove it: {rule})" if found else ""
    )


def is_integer(text: str) -> bool:
    """Whether an id spells a 64-bit integer, in the one plain way."""
    return len(text) < 21 and bool(re.fullmatch(INTEGER, text)) and -(2**63) <= int(text) < 2**63


def is_number(cell: str) -> bool:
    return bool(_FLOAT.fullmatch(cell.strip()) or thousands_in(cell))


def is_run(cells: Sequence[str], starts: Sequence[int] = (0, 1)) -> bool:
    """Whether the cells count up in steps of one."""
    return any(list(cells) == [str(s + at) for at in range(len(cells))] for s in starts)


def thousands_in(cell: str) -> str:
    """The thousands mark of a number that leaves no doubt of it, such as 1,025.5; else empty."""
    marks = GROUPED if cell.count(",") + cell.count(".") > 1 else ()
    return next((mark for mark in marks if re.fullmatch(GROUPED[mark], cell.strip('" '))), "")


def ungrouped(cell: str, mark: str) -> str:
    """A number without its thousands marks. If they are out of place, it is left no number."""
    return cell.replace(mark, "" if re.fullmatch(GROUPED[mark], cell.strip('" ')) else "?")


def is_one_way(arrow: str) -> bool:
    return (arrow[0] in "<←") != (arrow[-1] in ">→⇒⟶")


def read_weight(text: str) -> int | float | str | None:
    """The number that a text spells; else the text, or None if it is blank."""
    text = text.strip(" ")
    if re.fullmatch(r"[+-]?[0-9]{1,400}", text):
        return int(text)
    if _FLOAT.fullmatch(text):
        return float(text.replace(",", "."))
    return text or None


def settle_marks(separator: str, seen: Collection[str], where: Callable[[str], str]) -> str:
    """The thousands mark of the weights, if they have one. It is refused if it is in doubt.

    ``seen`` may hold "point" and "comma", and "decimal point" and "decimal comma" for a mark that
    cannot stand between thousands.
    """
    if "comma" in seen and "point" in seen:
        fitting = [mark for mark, name in MARK_NAMES.items() if f"decimal {name}" not in seen]
        if len(fitting) == 1:
            return fitting[0]
        cause = f"this weight has a comma, and the one at {where('point')} a point"
    elif "comma" in seen and "decimal comma" not in seen and separator != ";":
        cause = "the comma in this weight may mark decimals or thousands"
    else:
        return ""
    raise InputError(f"{where('comma')}: {cause}; {ONE_MARK}")
