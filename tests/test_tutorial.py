"""The commands and the code of the tutorials run, and print what the pages show."""

import json
import re
import runpy
import shlex
import sys
from pathlib import Path

import pytest

import vertexprog
from vertexprog.cli import main
from vertexprog.engines.local import sweeper

PROJECT = Path(__file__).parents[1]
PAGE = (PROJECT / "docs/tutorial.md").read_text(encoding="utf-8")
ROADS = "USA-road-d.NY.gr.gz"


def blocks(language, page=PAGE):
    return re.findall(rf"```{language}\n(.*?)```", page, re.S)


def commands(program):
    """The arguments of each call of ``program``, and the output that the page shows for it."""
    calls = (block.split("\n", 1) for block in blocks("console"))
    return [
        (shlex.split(line)[2:], shown) for line, shown in calls if line.startswith(f"$ {program} ")
    ]


def matches(shown, printed):
    """Whether they are the same, where … in ``shown`` stands for any text."""
    return re.fullmatch(".*".join(map(re.escape, shown.split("…"))), printed, re.S)


@pytest.fixture
def roads(data, tmp_path, monkeypatch):
    """A working folder with the road file in it, on the two cores that the page assumes."""
    (tmp_path / ROADS).symlink_to(data / "road" / ROADS)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sweeper, "cores", lambda: 2)


def test_the_commands(roads, capsys):
    assert len(commands("vertexprog")) == 4
    for arguments, shown in commands("vertexprog"):
        assert main(arguments) == 0
        printed = capsys.readouterr().out
        assert matches(shown, printed), printed
    assert len(json.loads(Path("answer.json").read_text())["path"]) == 1008
    assert Path("bounds.png").exists() and Path("growth.png").exists()


def test_the_code(roads, capsys):
    names = {}
    for block in blocks("python"):
        exec(block, names)
    assert capsys.readouterr().out == "".join(blocks("text"))


@pytest.mark.parametrize(
    "part", [0, pytest.param(1, marks=[pytest.mark.spark, pytest.mark.long])], ids=["here", "Spark"]
)
def test_the_page_on_routes(request, capsys, part):
    page = (PROJECT / "docs/routes.md").read_text(encoding="utf-8").split("## On Spark")[part]
    names = {"vertexprog": vertexprog, "spark": part and request.getfixturevalue("spark")}
    for block in blocks("python", page):
        exec(block, names)
    assert capsys.readouterr().out == "".join(blocks("text", page))


@pytest.mark.parametrize(
    "name",
    [
        "from-networkx",
        pytest.param("dataframes", marks=[pytest.mark.spark, pytest.mark.long]),
        pytest.param("from-graphframes", marks=[pytest.mark.spark, pytest.mark.long]),
    ],
)
def test_the_pages_for_newcomers(request, capsys, name):
    page = (PROJECT / f"docs/{name}.md").read_text(encoding="utf-8")
    names = {"spark": request.getfixturevalue("spark")} if "`spark`" in page else {}
    for block in blocks("python", page):
        exec(block, names)
    assert "vertexprog" in names and capsys.readouterr().out == "".join(blocks("text", page))


def test_the_script_that_draws_the_clusters(tmp_path, monkeypatch):
    (((script, picture), _),) = commands("python")
    monkeypatch.setattr(sys, "argv", [script, str(tmp_path / picture)])
    runpy.run_path(str(PROJECT / script), run_name="__main__")
    assert (tmp_path / picture).read_bytes().startswith(b"\x89PNG")


def test_the_table_names_experiments_and_files_that_exist():
    from benchmarks.profile import load_profile  # needs the extra bench

    table = PAGE.split("| in the paper |")[1]
    experiments = set(re.findall(r"`--only (.+?)`", table))
    declared = {run["experiment"] for run in load_profile("machine").runs}
    assert experiments and experiments <= declared
    files = set(re.findall(r"`([\w-]+\.(?:csv|png))`", table))
    assert files and files <= {path.name for path in (PROJECT / "plots/machine").iterdir()}
