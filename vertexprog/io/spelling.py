"""How text spells ids and numbers, as patterns that Python, Arrow and Spark all read alike."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Collection, Sequence
from decimal import Decimal
from numbers import Integral, Real
from typing import Any

from vertexprog.graph.edges import ReadOptions

INTEGER = "(?:0|-?[1-9][0-9]*)"
# Programs that hold ids as floats write 7.0, or as R does, 1e+05.
WHOLE = rf"^(?:{INTEGER}(?:\.0+)?|-?[0-9](?:\.[0-9]+)?e\+[0-9]+)$"
ZEROS = r"^\+?(-?)0*([0-9]+)(?:\.0*)?$", r"\1\2"  # a rewrite to an integer's plain spelling
PADDING = " \t\xa0\u2002\u2003\u2007\u2009\u200b\u200e\u200f\u202f\u2060\u3000\ufeff"
# Characters that let one id be stored in two ways: accents, Hangul vowels and kana marks apart from
# their letter, as macOS stores them, no-break spaces, and the full-width forms of ASCII.
VARIANTS = "[\u0300-\u036f\u1160-\u11ff\u3099\u309a\xa0\u202f\uff01-\uff5e]"
_USUAL = {0xA0: 32, 0x202F: 32} | {code + 0xFEE0: code for code in range(33, 127)}
# The writer puts an apostrophe before an id that a spreadsheet would run as a formula.
FORMULA = r"'*[=+\-@\t]"
# A spreadsheet's error value, in any language: #N/A, #NV, #REF!, #¡DIV/0! or #Н/Д.
CELL_ERROR = r'#(?:[^\sa-z,;|#"]{2,24}[!?]|[^\sa-z0-9,;|#"]{1,2}[/.][^\sa-z0-9,;|#"]{1,2}|NV|YOK)'
MISSING = rf"^(?:NULL|null|Null|NA|N/A|n/a|\\N|None|nan|NaN|<NA>|\(blank\)|-|\?|{CELL_ERROR})$"

_EXPONENT = "(?:[eE][+-]?[0-9]+)?"
_GROUP = r"\+?[1-9][0-9]{0,2}"
_QUANTITY = re.compile(r"[$€£~]?\s*[+-]?\.?[0-9][0-9.,'\s]*(?:[eE][+-]?[0-9]+)?[^\W\d]{0,7}[%€]?")


def number_pattern(decimal: str = ".", thousands: str = "") -> str:
    """A number with these marks. Any kind of space stands for a space between thousands."""
    point, digits = re.escape(decimal), "[+-]?[0-9]+"
    if thousands:
        digits = f"(?:{digits}|{_GROUP}(?:{gap_pattern(thousands)}[0-9]{{3}})+)"
    return f"^(?:{digits}(?:{point}[0-9]*)?|[+-]?{point}[0-9]+){_EXPONENT}$"


def gap_pattern(thousands: str) -> str:
    return {" ": "[ \xa0\u2009\u202f]", "'": "['’]"}.get(thousands, re.escape(thousands))


_NUMBER = re.compile(
    f"{number_pattern('.', ',')}|{number_pattern(',', '.')}|(?i:[+-]?(?:nan|inf|infinity))$"
)


def _decimals(mark: str, other: str) -> str:
    """The start of a number in which ``mark`` can only stand for decimals."""
    short = rf"[0-9]*{mark}(?:[0-9]{{0,2}}$|[0-9]{{4}}|[0-9]*[eE])|(?:0[0-9]*|[0-9]{{4,}})?{mark}"
    return rf"^[+-]?(?:{short}|[0-9]+{other}[0-9]{{3}}(?:{other}|{mark}[0-9]*$))"


# What one weight shows of the marks in its file.
NUMERALS = {
    "decimal point": _decimals(r"\.", ","),
    "decimal comma": _decimals(",", r"\."),
    "either point": rf"^{_GROUP}\.[0-9]{{3}}$",
    "either comma": rf"^{_GROUP},[0-9]{{3}}$",
    "short": "^[0-9]{1,3}$",
    "long": "^[0-9]{4,}$",
}


def marks_of(seen: Collection[str], separator: str, options: ReadOptions) -> tuple[str, str, bool]:
    """The decimal and the thousands mark, and whether the ``NUMERALS`` seen leave no doubt of them.

    Where all weights have three decimals, a program has printed them, with the mark that goes with
    the separator. Weights such as 950 beside 1.200 suggest thousands.
    """
    other, usual = {".": ",", ",": "."}, "," if separator == ";" else "."
    if options.decimal or options.thousands:
        decimal = options.decimal or other.get(options.thousands or "", usual)
        return decimal, options.thousands or other[decimal], True
    for kind in seen:  # the first rules, and a weight that does not fit it is a fault
        if kind.startswith("decimal"):
            return (".", ",", True) if kind == "decimal point" else (",", ".", True)
    if "either comma" not in seen and "either point" not in seen:
        return ".", ",", True
    decimal = "." if "either point" in seen else ","
    alone = "either comma" not in seen or "either point" not in seen
    sure = alone and ("long" in seen or (decimal == usual and "short" not in seen))
    return decimal, other[decimal], sure


def usual_form(vertex: str) -> str:
    """An id with none of the ``VARIANTS``, as far as Unicode allows."""
    return unicodedata.normalize("NFC", vertex.translate(_USUAL))


def is_integer(text: str) -> bool:
    """Whether an id spells a 64-bit integer, in the one plain way."""
    return len(text) < 21 and bool(re.fullmatch(INTEGER, text)) and -(2**63) <= int(text) < 2**63


def is_number(cell: str) -> bool:
    return _NUMBER.match(cell.strip()) is not None


def is_quantity(value: Any) -> bool:
    """Whether a value is a number, or text that spells one, be it with a unit."""
    if isinstance(value, str):
        return _QUANTITY.fullmatch(value.strip()) is not None
    return isinstance(value, Real | Decimal) and not isinstance(value, bool) and value == value


def is_run(cells: Sequence[Any], starts: Sequence[int] = (0, 1)) -> bool:
    """Whether the cells count up in steps of one."""
    return any(all(str(cell) == str(n) for n, cell in enumerate(cells, s)) for s in starts)


def as_number(value: Any, decimal: str = ".", thousands: str = "") -> Any:
    """A number of any kind, or its text, as a Python int or float. Anything else stays as it is."""
    if isinstance(value, Decimal):
        value, decimal = str(value), "."
    if isinstance(value, str):
        text = value.strip(PADDING + "\r\n")
        if not re.match(f"{number_pattern(decimal, thousands)}|(?i:[+-]?(nan|inf(inity)?))$", text):
            return text or None
        text = (re.sub(gap_pattern(thousands), "", text) if thousands else text).replace(",", ".")
        return int(text) if re.fullmatch("[+-]?[0-9]{1,400}", text) else float(text)
    if isinstance(value, bool) or type(value).__name__ == "timedelta64":
        return value
    if isinstance(value, Integral):
        return int(value)
    return float(value) if isinstance(value, Real) else value


def exactly(vertex: str) -> str:
    """A pattern for a cell that holds this id."""
    return f"^[{PADDING}]*{re.escape(vertex)}[{PADDING}]*$"
