"""Reading files with one edge a line on Spark.

One scan counts the records and every kind of doubt. Most lines are *plain*: two simple ids and a
number, one separator apart. A pattern proves such a line sound, so only the others are tidied.
Spark does not number lines, so those above the records are known by their content, and a second
scan numbers a line only to report it. What is wrong with it is then said by the reader here.
"""

from __future__ import annotations

import re
from dataclasses import dataclass, field, replace
from functools import partial
from urllib.parse import unquote

import pyarrow as pa
from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F
from pyspark.sql import types as T

from vertexprog.errors import InputError
from vertexprog.graph.checksums import CHECKSUM, checksum_of, total, unchanging
from vertexprog.graph.edges import SparkEdges
from vertexprog.graph.names import Names
from vertexprog.graph.stream import changed
from vertexprog.io import spelling
from vertexprog.io.column_names import SOURCE_WORDS, TARGET_WORDS
from vertexprog.io.ids.hashed import Hashed, hashed
from vertexprog.io.refusals import empty
from vertexprog.io.row_rules import Again, Rules
from vertexprog.io.spark import validate
from vertexprog.io.spark.files import DriverOnly, Parts
from vertexprog.io.spark.validate import ENDS, matching
from vertexprog.io.text.decoding import Head
from vertexprog.io.text.dialect import BLANKS, OPEN_QUOTE
from vertexprog.io.text.layout import VERTEX_LIST, TextLayout
from vertexprog.io.text.lines import Piece, TextBlock, parsed
from vertexprog.io.text.whole_file import Findings, check_whole_file
from vertexprog.spark.workspace import Workspace


def read_lines(
    workspace: Workspace, parts: Parts, head: Head, layout: TextLayout, above: list[str]
) -> SparkEdges | None:
    """The graph below the lines ``above``. None if what the layout takes for counts is an edge."""
    scan = _Scan(parts, layout, layout.rules(head.options), above)
    scan.run("\n" * layout.above + "".join(f"{line}\n" for line in head.lines[layout.above :]))
    if layout.counts and not layout.counts.was_right(scan.counts["row"]):
        return None
    declared = None
    if listed := parts.beside(layout.vertex_file) if layout.vertex_file else None:
        declared = _Scan(listed, VERTEX_LIST, VERTEX_LIST.rules(head.options), [])
        declared.run("")
    text_ids = scan.has_text_ids or (declared is not None and declared.has_text_ids)
    rules, records = validate.settled(scan.rules, scan.counts["kept"], scan.counts["one way"])
    edges, vertices = scan.edges(rules, text_ids), None
    if declared:
        vertices = declared.edges(declared.rules, text_ids).selectExpr("src AS id", CHECKSUM)
    elif layout.vertices is not None:
        vertices = unchanging(parts.spark.range(1, layout.vertices + 1))
    if layout.bipartite:
        edges = edges.withColumn("dst", -F.col("dst"))
    checksums = scan.checksum, declared.checksum if declared else layout.vertices or 0
    graph = SparkEdges(
        edges, vertices, records, Names(), rules.reading(layout.reading()), *checksums
    )
    graph = hashed(graph, workspace) if text_ids else graph
    ids = graph.names if isinstance(graph.names, Hashed) else None
    if ids and head.options.ids != "text" and ids.has_variants():
        raise DriverOnly  # Spark has no function that composes accents
    notes = check_whole_file(
        head, layout, Findings(scan.counts["row"], scan.seen, ids, scan.last_ends)
    )
    if not (records or layout.vertices or (declared and declared.counts["row"])):
        raise empty(head.name)
    return replace(graph, reading=replace(graph.reading, notes=(*layout.notes, *notes)))


@dataclass
class _Scan:
    """Files, and once they have been found sound, how many of their lines are of each kind."""

    parts: Parts
    layout: TextLayout
    rules: Rules
    above: list[str]
    seen: dict = field(default_factory=dict)
    counts: dict[str, int] = field(default_factory=dict)
    checksum: int = 0  # of the lines that are kept

    def run(self, start: str) -> None:
        """Scan the files, which open with ``start``; again, if the weights need other marks."""
        top = TextBlock(self.parts.files[0].name, 1, start.encode())
        try:
            first = parsed(self.layout, self._oriented(), {}, top)
        except Again as again:
            self.rules, first = replace(self.rules, id_type=again.rules.id_type), self._parsed(top)
        self.seen = {kind: at for kind, at in first.seen.items() if kind in spelling.NUMERALS}
        assumed = None
        while assumed != (self._mark_decimals(), self._plain()):
            assumed = self.rules.decimal, self._plain()
            frame, kinds = self._rows(self.parts.text(), self._plain()), self._kinds()
            frame = frame.withColumn(CHECKSUM, F.when(kinds["kept"], checksum_of("line")))
            self.checksum, *row = frame.agg(total(), *map(F.count_if, kinds.values())).collect()[0]
            self.counts = dict(zip(kinds, row, strict=True))
            found = (kind for kind in kinds if self.counts[kind] and kind not in self.seen)
            self.seen |= {kind: partial(self._place, kind) for kind in found}
            if self._plain() and assumed[1]:  # what the scan passed over was sound either way
                assumed = assumed[0], self._plain()
        copies = len(self.parts.files) if self.layout.dialect.header else 1
        skipped = re.compile(self.layout.dialect.skipping[0])
        titles = sum(bool(line) and not skipped.match(line) for line in self.above)
        if self.counts["strange"] or self.counts["title"] > titles * copies:
            raise DriverOnly  # a code page, or a record that reads like a line above the records
        if self.counts["fault"]:
            error = self._parsed(self._find("fault")).edges
            if not isinstance(error, InputError) or OPEN_QUOTE in str(error):
                raise DriverOnly  # for records that span lines
            raise error

    @property
    def has_text_ids(self) -> bool:
        return bool(self.counts["text"]) or self.rules.id_type is not None

    def _mark_decimals(self) -> str:
        separator = self.layout.dialect.separator
        decimal, thousands, _ = spelling.marks_of(self.seen, separator, self.rules.options)
        self.rules = replace(self.rules, decimal=decimal, thousands=thousands)
        return decimal

    def _oriented(self) -> Rules:
        ways = self.rules.ways
        oriented = self.rules.oriented or bool(ways and ways.directs and not ways.name)
        return replace(self.rules, oriented=oriented)

    def _parsed(self, block: TextBlock) -> Piece:
        kind = None if self.layout.integer_ids else pa.large_string()
        return parsed(self.layout, replace(self._oriented(), id_type=kind), {}, block)

    def _plain(self) -> str | None:
        """The pattern of a plain line. None if every line must be looked at."""
        layout, dialect, ways = self.layout, self.layout.dialect, self.rules.ways
        decided = any(kind.startswith("decimal") for kind in self.seen)
        undecided = not decided and any(kind.startswith("either") for kind in self.seen)
        if layout.first or undecided or (ways and ways.directs) or dialect.width > 100:
            return None
        odd = re.escape(dialect.separator + dialect.strays + dialect.comments)
        fields = [rf'(?:[^\s"\x00/\uFEFF{odd}]++|"[^"\x00]*+")'] * dialect.width
        if ways:
            fields[ways.column] = f"(?:{'|'.join(map(re.escape, ways.vocabulary))})"
        fields[layout.columns.src] = fields[layout.columns.dst] = self._plain_id()
        if layout.columns.weight is not None:
            decimals = r"(?:\.[0-9]++)?(?:[eE][+-]?[0-9]{1,2})?" * (
                decided and self.rules.decimal == "."
            )
            fields[layout.columns.weight] = f"[0-9]{{1,15}}+{decimals}"
        gap = "[ \t]" if dialect.separator == BLANKS else dialect.gap
        if self.rules.id_type is not None and len(self.parts.files) > 1:  # no part's header
            names = "|".join([SOURCE_WORDS, TARGET_WORDS, *map(re.escape, layout.columns.names)])
            fields[layout.columns.src] = rf'(?!"?(?iu:{names})\b){fields[layout.columns.src]}'
        return f"^(?!{re.escape(dialect.header)}$){gap.join(fields)}$"

    def _plain_id(self) -> str:
        """An integer, or once the ids are known to be text, words with no mark in them."""
        dialect, options = self.layout.dialect, self.rules.options
        if (limit := self.rules.vertices) is not None:
            return _up_to(limit)
        if self.rules.id_type is None or options.ids == "numbers" or options.missing_end:
            return "(?:0|-?[1-9][0-9]{0,17}+)"
        marks = re.escape(dialect.separator + dialect.strays)
        word = rf'[^\s"\x00\uFFFD{spelling.PADDING}{marks}]++'
        more = "" if dialect.separator == BLANKS else f"(?: {word})*+"
        words = f"(?![{re.escape(dialect.comments)}'#/]){word}{more}"
        return f'(?:{words}|"{words}")'

    def _rows(self, text: DataFrame, plain: str | None) -> DataFrame:
        """Each ``line``, whether it is ``plain``, and else its ``tidy`` form and checked cells."""
        dialect, line = self.layout.dialect, F.col("line")
        tidy = line
        for pattern, replacement in dialect.rewrites():
            tidy = F.regexp_replace(tidy, f"(?d){pattern}", replacement.replace("\\", "$"))
        frame = text.withColumnRenamed("value", "line").withColumn("above", self._is_above())
        frame = frame.withColumn("plain", ~F.col("above") & matching(line, plain or "(?!)"))
        frame = frame.withColumn("tidy", F.when(~F.col("plain"), tidy))
        return self._checked(frame, F.when(~F.col("above") & (F.col("tidy") != ""), F.col("tidy")))

    def _is_above(self) -> Column:
        titles = sorted(set(filter(None, self.above)))
        return F.col("line").isin(titles) if titles else F.lit(False)

    def _split(self, frame: DataFrame, text: Column) -> DataFrame:
        """The frame with the cells of ``text``, under the names that ``validate`` uses."""
        dialect = self.layout.dialect
        schema = ", ".join(f"c{column} STRING" for column in range(dialect.width))
        options = {"sep": dialect.separator.replace("\\", "\\\\"), "escape": '"'}
        frame = frame.withColumn("cells", F.from_csv(text, schema, options))
        roles = zip(validate.roles_of(self.rules), self.layout.columns.read, strict=True)
        return frame.withColumns({role: F.col("cells")[f"c{column}"] for role, column in roles})

    def _checked(self, frame: DataFrame, text: Column) -> DataFrame:
        frame = self._split(frame.withColumn("other", text.isNotNull()), text)
        ends = {end: validate.trimmed(F.col(end)) for end in ENDS}
        if self.rules.options.ids == "numbers":
            pattern, replacement = spelling.ZEROS[0], spelling.ZEROS[1].replace("\\", "$")
            ends = {end: F.regexp_replace(ids, pattern, replacement) for end, ids in ends.items()}
        frame = frame if self.rules.options.ids == "text" else frame.withColumns(ends)
        frame = frame.withColumns({f"{e}_key": validate.spelt_integer(e, self.rules) for e in ENDS})
        return validate.checked(frame, dict.fromkeys((*ENDS, "weight"), T.StringType()), self.rules)

    def _kinds(self) -> dict[str, Column]:
        """What can be said of a row of ``_rows``, under the names that ``whole_file`` uses."""
        layout, dialect, other = self.layout, self.layout.dialect, F.col("other")
        ends, limit = [F.col(end) for end in ENDS], self.rules.vertices

        def either(test: str) -> Column:
            return F.expr(
                " OR ".join(f"(NOT no_{e} AND ({test.format(e + '_key')}))" for e in ENDS)
            )

        record = f"^(?:{dialect.field}{dialect.gap}){{{dialect.width - 1}}}{dialect.field}$"
        fault = F.col("bad") | ~matching(F.col("tidy"), record)
        fault |= (
            either(f"{{0}} IS NULL OR {{0}} < 1 OR {{0}} > {limit}")
            if limit is not None
            else F.lit(False)
        )
        strange = F.concat(*ends).contains("\ufffd")
        if len(self.parts.files) > 1:  # another part's header, perhaps in another order
            usual = f"(?i)^(?:{SOURCE_WORDS}|{TARGET_WORDS})$"
            names = [name.lower() for name in layout.columns.names]
            strange |= matching(ends[0], usual) & matching(ends[1], usual)
            strange |= F.lower(ends[0]).isin(names) & F.lower(ends[1]).isin(names)
        tests = {
            "strange": strange,
            "text": either("{0} IS NULL"),
            "one way": validate.is_one_way(),
        }
        if layout.first:
            repeated = (ends[0] == layout.first[0]) & (ends[1] == layout.first[1])
            tests["recurs"] = (
                ends[0].isin(*layout.first) | ends[1].isin(*layout.first)
            ) & ~repeated
        if self.rules.weighted and not any(kind.startswith("decimal") for kind in self.seen):
            weight = validate.trimmed(F.col("weight"))
            tests |= {kind: matching(weight, mark) for kind, mark in spelling.NUMERALS.items()}
        lookalike = matching(F.col("line"), layout.lookalike() or "(?!)")
        return {kind: other & test for kind, test in tests.items()} | {
            "fault": ~F.col("plain") & (F.col("line").contains("\0") | (other & fault)),
            "row": F.col("plain") | other,
            "kept": F.col("plain") | (other & validate.is_kept()),
            "title": F.col("above") & (F.col("tidy") != ""),
            "lookalike": ~F.col("plain") & ~F.col("above") & ~other & lookalike,
            "tidied": other,
        }

    def edges(self, rules: Rules, text_ids: bool) -> DataFrame:
        """``src, dst, weight, checksum``, with ids as integers or as text."""
        dialect = self.layout.dialect
        lines = self.parts.text().select(F.col("value").alias("line"), checksum_of("value"))
        skipped = F.regexp_replace("line", f"(?d){dialect.skipping[0]}", "$1") == ""
        # Nearly every line shows by its first character that it is a record.
        marks = [*dialect.comments, *dialect.strays, dialect.separator, dialect.header[:1]]
        first = F.substring("line", 1, 1)
        sure = first.between("0", "z") & ~first.isin(marks)
        lines = lines.where(~self._is_above() & (sure | ~skipped))
        if not self.counts["tidied"]:
            blanks = dialect.separator == BLANKS
            line = F.replace("line", F.lit("\t"), F.lit(" ")) if blanks else F.col("line")
            weight = validate.try_cast("weight", "DOUBLE") if rules.weighted else F.lit(1.0)
            kind = "STRING" if text_ids else "BIGINT"
            keys = (validate.try_cast(end, kind).alias(end) for end in ENDS)
            return self._split(lines, line).select(*keys, weight.alias("weight"), CHECKSUM)

        def ids(end: str) -> Column:
            spelt = F.regexp_replace(end, f"^'(?={spelling.FORMULA})", "")
            return spelt if text_ids else F.col(f"{end}_key")

        return validate.edges_of(
            self._rows(lines.withColumnRenamed("line", "value"), None), ids, rules
        )

    def _numbered(self) -> DataFrame:
        text = self.parts.text().select(
            "value",
            F.col("_metadata.file_path").alias("file"),
            F.col("_metadata.file_block_start").alias("start"),
            F.monotonically_increasing_id().alias("row"),
        )
        return self._rows(text, self._plain())

    def last_ends(self) -> list[str]:
        last = F.max(F.when(self._kinds()["row"], F.struct("file", "start", "row", "line")))
        return list(
            self._parsed(
                TextBlock("", 1, f"{self._numbered().agg(last).collect()[0][0][3]}\n".encode())
            ).last
        )

    def _place(self, kind: str) -> str:
        return self._find(kind).place(0)

    def _find(self, kind: str) -> TextBlock:
        """The first line of a kind."""
        found = F.min(F.when(self._kinds()[kind], F.struct("row", F.col("line").cast("binary"))))
        splits = self._numbered().groupBy("file", "start").agg(F.count("*"), F.min("row"), found)
        before: dict[str, int] = {}
        for uri, _, size, first, hit in sorted(splits.collect(), key=lambda split: split[:2]):
            if hit is not None:
                number = before.get(uri, 0) + hit[0] - first + 1
                return TextBlock(self._name(uri), number, bytes(hit[1]) + b"\n")
            before[uri] = before.get(uri, 0) + size
        raise changed()

    def _name(self, uri: str) -> str:
        """A file as the user named it."""
        path = unquote(uri).partition(":")[2].lstrip("/")
        names = (file.name for file in self.parts.files)
        same = (n for n in names if self.parts.uri(n).partition(":")[2].lstrip("/") == path)
        return next(same, uri)


def _up_to(limit: int) -> str:
    """A pattern for the integers from 1 to ``limit``."""
    digits = str(limit)
    choices = [f"[1-9][0-9]{{0,{len(digits) - 2}}}+"] if len(digits) > 1 else []
    for at, digit in enumerate(map(int, digits)):
        lowest = 0 if at else 1
        if digit > lowest:
            choices.append(f"{digits[:at]}[{lowest}-{digit - 1}][0-9]{{{len(digits) - at - 1}}}")
    return f"(?:{'|'.join([*choices, digits if limit else '(?!)'])})"
