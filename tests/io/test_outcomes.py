"""Every input gives its answer, or one refusal whose flags do, in this process and on Spark."""

import json
import random
import re
import shlex

import networkx as nx
import pytest

import vertexprog
from tests.io.cases import CASES, Asks, Warns, parquet, written
from tests.reading import read_local, read_spark
from vertexprog.cli import main
from vertexprog.errors import InputError, VertexprogWarning
from vertexprog.graph.edges import ReadOptions
from vertexprog.io import from_files
from vertexprog.io.refusals import Doubt


def flags_of(options):
    switches = {("directed", False): "--undirected"}
    words = (
        switches.get((name, value))
        or f"--{name.replace('_', '-')}" + f"={value}" * (value is not True)
        for name, value in options.items()
    )
    return list(words)


def offered(message):
    return [line.rpartition("  # ")[0].strip() for line in message.splitlines() if "  # " in line]


@pytest.mark.parametrize("case", CASES)
def test_the_command(tmp_path, capsys, monkeypatch, case):
    content, options, outcome = CASES[case]
    monkeypatch.chdir(tmp_path)  # a temporary folder is named after its test
    command = [
        "diameter",
        written(tmp_path, content) or ".",
        "--json",
        "--quiet",
        *flags_of(options),
    ]

    def run(flags=""):
        status = main(command + shlex.split(flags))
        out, err = capsys.readouterr()
        return json.loads(out)["upper"] if status == 0 else f"status {status}", err

    found, said = run()
    if isinstance(outcome, Asks):
        assert found == "status 2" and re.search(outcome.cause, said), said
        followed = {flags: run(flags)[0] for flags in offered(said)}
        assert outcome.diameters.items() <= followed.items(), said
        assert "status 2" not in followed.values(), said
    elif isinstance(outcome, str):
        assert found == "status 2" and re.search(outcome, said), said
    elif isinstance(outcome, Warns):
        assert found == outcome.diameter and re.search(f"warning: .*{outcome.words}", said), said
    else:
        assert (found, said) == (outcome, "")


def test_a_rule_or_a_header_is_no_edge(tmp_path):
    for case, nodes in (("a rule", 3), ("R's header", 5), ("1 and 2", 3), ("SIF with lists", 5)):
        assert vertexprog.diameter(tmp_path / written(tmp_path, CASES[case][0])).nodes == nodes


def test_the_rows_of_a_csv_reader_keep_their_header():
    rows = [["from", "to", "weight"], ["a", "b", "3"], ["b", "c", "4"]]
    assert vertexprog.diameter(rows).diameter == 7
    assert vertexprog.diameter([["start", "end"], ["end", "x"]]).diameter == 2


def test_python_is_told_keywords_that_it_can_paste(tmp_path):
    path = tmp_path / written(tmp_path, CASES["two doubts"][0])
    with pytest.raises(InputError) as refusal:
        vertexprog.diameter(path)
    assert "--" not in str(refusal.value)
    found = {
        eval(
            f"diameter(path, {words}).diameter",
            {**vars(vertexprog), "path": path, "diameter": vertexprog.diameter},
        )
        for words in offered(str(refusal.value))
    }
    assert 3450 in found
    with pytest.raises(InputError, match=r"^`max_sweeps` must be"):
        vertexprog.diameter(path, max_sweeps=0)
    with pytest.raises(InputError, match=r"^directed=True needs the local engine"):
        vertexprog.diameter(path, directed=True, engine="blocks")


def test_a_remark_is_a_warning_in_the_callers_name(tmp_path):
    with pytest.warns(VertexprogWarning, match="'Lyon' and 'lyon'") as caught:
        result = vertexprog.diameter(tmp_path / written(tmp_path, CASES["letter case"][0]))
    assert [(w.filename, str(w.message)) for w in caught] == [(__file__, *result.notes)]


def test_a_large_file_is_not_read_again_to_try_each_reading(tmp_path, monkeypatch):
    rows = "".join(f"n{v};n{v + 1};950\n" for v in range(60_000))
    (path := tmp_path / "g.csv").write_text(f"Von;Nach;km\n{rows}n7;NULL;1.200\n")
    monkeypatch.setattr(from_files, "TRIED_WHOLE_BYTES", 1000)
    with pytest.raises(Doubt, match="two ends") as first:
        read_local(path)
    assert {"src": "Von", "dst": "Nach", "weight": "km"} in first.value.readings.values()
    with pytest.raises(Doubt, match=r"(?s)line 60002: the point.*missing end") as late:
        read_local(path, ReadOptions(src="Von", dst="Nach", weight="km"))
    assert {"thousands": ".", "missing_end": "no-edge"} in late.value.readings.values()


def test_counts_above_more_rows_than_the_head_holds(load, saved):
    body = "".join(f"{v} {v + 1}\n" for v in range(30_000))
    assert len(load(saved("30001 30000\n" + body)).rows) == 30_000
    assert len(load(saved("30001 29999\n" + body)).rows) == 30_001


def test_a_renamed_iceberg_file_is_known_by_its_footer(saved):
    with pytest.raises(InputError, match="Iceberg"):
        read_local(saved(parquet((1, 2), metadata={"iceberg.schema": "{}"}), "g.parquet"))


WORDS = "Oak Elm Ash Fir Yew Box Bay Rome Oslo Lima Bern Kyiv Riga Baku Doha Suva Apia Male".split()  # noqa: SIM905


def ordinary(chance):
    """The rows and the text of a list of edges, as a program or a person writes one."""
    size, first = chance.choice([5, 8, 12, 18, 40, 100, 300]), chance.randrange(2)
    seed, shape = chance.randrange(10**9), chance.randrange(4)
    if shape == 0:
        edges = [(chance.randrange(v), v)[:: chance.choice([1, -1])] for v in range(1, size)]
    elif shape == 1:
        edges = list(nx.connected_watts_strogatz_graph(size, 4, 0.3, seed=seed).edges)
    else:
        edges = list(nx.gnm_random_graph(size, chance.randint(size, 2 * size), seed).edges)
    if chance.randrange(2):
        chance.shuffle(edges)
    sparse = chance.sample(range(10**6), size)
    name = chance.choice(
        [
            *[lambda v: v + first] * 3,
            sparse.__getitem__,
            "n{}".format,
            lambda v: WORDS[v % len(WORDS)] + "x" * (v // len(WORDS)),
        ]
    )
    weight = chance.choice(
        [
            *[lambda: None] * 2,
            lambda: chance.randint(1, 9),
            lambda: chance.randint(1, 5000),
            chance.random,
            lambda: round(chance.uniform(0, 50), 3),
        ]
    )
    rows = [(name(u), name(v), weight()) for u, v in edges]
    header = chance.choice([(), (), ("source", "target", "weight"), ("From", "To", "Cost")])
    lines = [header[: 2 if rows[0][2] is None else 3]] * bool(header) + rows
    separator = chance.choice(" ,\t;")
    return rows, "".join(
        separator.join(str(c) for c in row if c is not None) + "\n" for row in lines
    )


def test_ordinary_lists_are_read_with_no_flag_and_no_warning(load, tmp_path):
    troubled, files = [], 150
    for seed in range(files):
        rows, text = ordinary(random.Random(seed))
        (tmp_path / "g.txt").write_text(text)
        try:
            found = load(tmp_path / "g.txt")
        except Doubt as doubt:
            assert any(load(tmp_path / "g.txt", **f).rows == rows for f in doubt.readings.values())
            troubled.append(seed)
        else:
            assert found.rows == rows, seed
            troubled += [seed] * bool(found.reading.notes)
    assert len(troubled) <= files / 50, troubled


def outcome_of(read, view):
    try:
        graph = view(read())
    except InputError as error:
        cause, readings = getattr(error, "cause", str(error)), getattr(error, "readings", {})
        cause = re.sub(
            r"^\S*/t/?(?=: )|\S*/|, row \d+", "", cause.partition("\n")[0]
        )  # Spark has no rows
        return cause.lstrip(": ").rstrip("."), list(readings.values())
    return graph, graph.reading


# Spark and this process share what is told from the head of a file. Each of these cases depends on
# something that Spark must find by itself, in the whole file.
IN_PARALLEL = (
    *("a semicolon ends each line", "a comment after an edge", "a no-break space", "R's round id"),
    *("a rule", "counts", "no counts after all", "unknown words above words", "the end NULL"),
    *("thousands or decimals", "a late decimal comma", "zeros before some ids", "totals"),
    *("a row that opens with #", "an error first", "letter case", "a word among integers"),
    *("a late arc", "a late one-way street", "padding before quotes", "KONECT, a removal"),
    *("one-way streets in Parquet", "a null in Parquet", "an empty commit", "Hive"),
    "Iceberg files that lie apart",
)
THROUGH_THE_DRIVER = ("a line break in a note", "full-width letters", "parts of two types")


@pytest.mark.long
@pytest.mark.parametrize("case", [*IN_PARALLEL, *THROUGH_THE_DRIVER])
def test_spark_says_the_same_of_a_remote_file(spark, mounted, tmp_path, view, monkeypatch, case):
    from vertexprog.io.spark import from_files, moving

    content, options, outcome = CASES[case]
    name = written(tmp_path / "t", content)

    def both(flags):
        given = ReadOptions(**options | flags)

        def on_spark():
            return moving.download(read_spark(spark, f"{mounted}/t/{name}", given)).collected()

        here = outcome_of(lambda: read_local(tmp_path / "t" / name, given), view)
        return outcome_of(on_spark, view), here

    with monkeypatch.context() as patch:
        if case in IN_PARALLEL:
            patch.setattr(from_files, "upload", lambda *_: pytest.fail("went through the driver"))
        there, here = both({})
    if isinstance(outcome, Asks):
        assert there == here
        there, here = both(here[1][0])
    assert there == here or (isinstance(outcome, str) and there[0] == here[0])
