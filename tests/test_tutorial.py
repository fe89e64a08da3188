"""The commands and the code of the tutorials run, and print what the pages show."""

import json
import re
import runpy
import shlex
import sys
from pathlib import Path

import pytest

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

    table = (
        (PROJECT / "docs/benchmarks.md").read_text(encoding="utf-8").split("| in the paper |")[1]
    )
    table = table.split("\n\n")[0]
    experiments = set(re.findall(r"`--only (.+?)`", table))
    declared = {run["experiment"] for run in load_profile("machine").runs}
    assert experiments and experiments <= declared
    files = set(re.findall(r"`([\w-]+\.(?:csv|png))`", table))
    assert files and files <= {path.name for path in (PROJECT / "plots/machine").iterdir()}


@pytest.mark.parametrize(
    "page", [*PROJECT.glob("*.md"), *PROJECT.glob("docs/*.md")], ids=lambda p: p.name
)
def test_every_link_leads_to_a_file_and_its_heading(page):
    for link in re.findall(r"\]\((?!http)(.+?)\)", page.read_text(encoding="utf-8")):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        assert target.exists(), link
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.M)
            assert anchor in {re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings}
