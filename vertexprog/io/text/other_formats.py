"""Formats that are not read. Their lines could pass for edges, so each is refused by its name."""

from __future__ import annotations

import re
from itertools import islice, pairwise

from vertexprog.io.refusals import Doubt
from vertexprog.io.spelling import is_number
from vertexprog.io.text.decoding import Head

_GEPHI = "open it in Gephi and export it as GraphML"
_PYTHON = "load it with {}, and pass that graph or save it as GraphML"
_GRAPH6 = "graph6 or sparse6"
_FORMATS = {  # how a format opens, below any comments, and how to convert it
    "binary data": (r"[^\n]*[\x00-\x08]", "save the edges as CSV or Parquet"),
    "XML or HTML": (r"(?i)<(\?xml|!doctype|html|gexf)", "save it as GraphML or GEXF"),
    "JSON": (r'\{\s*("|$)|\[\s*([\[{]|$)', "save it as node-link JSON or CSV"),
    "a broken GML file": (r'graph\s*(\[|\n)(?!\s*\{)|Creator\s+"', "it must open with graph ["),
    "DOT": (r"(?i)(strict\s+)?(di)?graph\b[^,;\n]*\s*\{", "convert it with Graphviz's gv2gml"),
    "UCINET DL": (r"(?i)dl[\s,]+(n[rcm]?|format)\s*=", _GEPHI),
    "GDF": (r"(?i)(node|edge)def>", _GEPHI),
    "LEDA": (r"LEDA\.GRAPH", _PYTHON.format("networkx.read_leda")),
    "LGL": ("", _PYTHON.format("igraph.Graph.Read_Lgl")),
    "TGF": ("", "keep only the lines below its #, which are the edges"),
    _GRAPH6: (r">>(di)?(graph|sparse)6<<", _PYTHON.format("NetworkX")),
    "a Git LFS pointer": (r"version https://git-lfs", "fetch the file with git lfs pull"),
}


def refuse_other_formats(head: Head) -> None:
    """Refuse a file of another format, unless the user names one."""
    options = head.options
    if options.format is not None and "\0" not in head.start:
        return
    text = "\n".join(line[:600].strip() for _, line in islice(head.content(), 200))
    text = re.sub(r"(?s)^(?:\s*//[^\n]*|\s*/\*.*?\*/)+\s*", "", text)  # the comments of DOT
    found = [name for name, (opening, _) in _FORMATS.items() if opening and re.match(opening, text)]
    shapes = {}
    if options.src is None and options.dst is None:  # these are told by their shape alone
        shapes = {"LGL": _is_lgl(head), "TGF": _is_tgf(head), _GRAPH6: _is_graph6(text.split("\n"))}
    for name in found + [name for name, sure in shapes.items() if sure]:
        cause = f"{head.place(1)}: this looks like {name}, which is not read; {_FORMATS[name][1]}"
        raise Doubt(
            cause, {"it is a list of edges": {"format": "edgelist"}} if name in shapes else {}
        )


def _is_lgl(head: Head) -> bool:
    """LGL has ``# vertex`` above each neighbour and weight."""
    if not re.fullmatch(r"# \S+\s*", head.start):
        return False
    rows = [words for line in head.lines if (words := line.split())]
    tops, below = {r[-1] for r in rows if r[0] == "#"}, [r for r in rows if r[0] != "#"]
    if not below or max(map(len, rows)) > 2 or not all(is_number(r[1]) for r in below if r[1:]):
        return False
    # An edge list may have such a comment above the edges of each vertex.
    linked = any(a[0] == "#" != b[0] != a[-1] for a, b in pairwise(rows[1:]))
    if head.suffix == "lgl" or (linked and tops & {row[0] for row in below}):
        return True
    if len(below[0]) == 1:
        return not re.search("[,;|]", below[0][0])
    return any(map(is_number, tops)) or not is_number(below[0][0].rstrip(","))


def _is_tgf(head: Head) -> bool:
    """TGF lists each vertex once, then ``#``, then edges between those vertices."""
    if "#" not in map(str.strip, head.lines):
        return head.suffix == "tgf" and not head.whole
    rows = [line.split() for line in head.lines if line.strip()]
    above, below = rows[: rows.index(["#"])], rows[rows.index(["#"]) + 1 :]
    ids = {row[0] for row in above if row[0][:1] not in "#%"}
    return len(ids) == len(above) > 0 < len(below) and all(ids >= {*r[:2]} for r in below)


def _is_graph6(lines: list[str]) -> bool:
    """A line is a graph: its size, and then six entries of its matrix in each character."""
    size = ord(lines[0][:1] or "?") - 63
    length = min(600, 1 + -(-size * (size - 1) // 12))
    pattern = f":[?-~]+|~[?-~]{{300,}}|[?-~]{{{length}}}"
    return all(line[:1] == lines[0][:1] and re.fullmatch(pattern, line) for line in lines)
