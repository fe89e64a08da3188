"""The description of a file with one edge a line.

A format turns the head of a file into a ``TextLayout``. The reader here and the reader on Spark
both work from that layout.
"""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from vertexprog.graph.edges import Reading, ReadOptions
from vertexprog.io.columns import Columns
from vertexprog.io.refusals import Flags
from vertexprog.io.row_rules import Rules
from vertexprog.io.text.count_rows import Counts
from vertexprog.io.text.dialect import BLANKS, Dialect


@dataclass(frozen=True)
class TextLayout:
    format: str
    dialect: Dialect
    columns: Columns
    above: int = 0  # lines before the first record, which are skipped
    vertices: int | None = None  # ids run from 1 to this
    records: int | None = None  # promised by the header
    exact: bool = True  # more records than promised are a fault too
    promise: str = ""  # where those two counts are stated
    bipartite: bool = False  # the two columns number different vertices
    vertex_file: str | None = None  # where the vertices may be listed, one a line
    notes: tuple[str, ...] = ()
    counts: Counts | None = None  # first rows that may count the others
    first: tuple[str, str] | None = None  # the ends of a first record that may be a header
    ids: tuple[str, ...] = ()  # the ends of the first records
    otherwise: Mapping[str, Flags] = field(default_factory=dict)  # if its rows are no edges

    @property
    def integer_ids(self) -> bool:
        return self.vertices is not None or self.bipartite

    def reading(self) -> Reading:
        return replace(self.columns.reading(self.format), notes=self.notes)

    def rules(self, options: ReadOptions) -> Rules:
        vertices = 10**18 if self.bipartite else self.vertices
        rules = replace(Rules.of(self.columns, options), spelt=True, vertices=vertices)
        rules = replace(rules, thousands=rules.thousands or ",")
        if options.ids != "text" or self.integer_ids:
            return rules
        import pyarrow as pa

        return replace(rules, id_type=pa.large_string())

    def lookalike(self) -> str | None:
        """A pattern for a comment that has the shape of a record.

        A space after its mark makes a line a comment, but not in a table that has a header.
        """
        dialect, columns = self.dialect, self.columns
        if self.integer_ids or not dialect.comments:
            return None
        blanks = dialect.separator == BLANKS
        inside = "[^ \t\n]" if blanks else f"[^{dialect.gap}\n]"
        fields = [dialect.field] * min(dialect.width, 1000)
        fields[columns.src] = fields[columns.dst] = f"{inside}+"
        if columns.weight is not None:
            fields[columns.weight] = f' *"?[0-9.]{inside}*'
        tight = "" if dialect.header and not blanks else f"[^ \t\n#%{re.escape(dialect.separator)}]"
        fields[0] = f"[{re.escape(dialect.comments)}]{tight}{inside}*"
        return f"^{dialect.gap.join(fields)}{dialect.filler}$"


VERTEX_LIST = TextLayout("vertex list", Dialect(BLANKS, width=1), Columns(0, 0, None, ("id",)))
