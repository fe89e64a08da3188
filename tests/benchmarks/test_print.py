"""The tables and figures as a researcher puts them into an article."""

import re
import shutil
import subprocess
from itertools import pairwise

import pytest
from matplotlib.figure import Figure

from benchmarks import report
from benchmarks.profile import ROOT
from benchmarks.records import Records
from benchmarks.report import latex

needs_latex = pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex and booktabs")
ROWS = [["graph", "ε ≥ 0.1"], ["[a] --b|c", "50% of $x_1$"], ["*d <e> {f}", r"\input{g} & #h ~^"]]


def typeset(table, folder):
    """LaTeX's log for an article that holds this table."""
    start = r"\documentclass{article}\usepackage{booktabs}\begin{document}"
    (folder / "a.tex").write_text(f"{start}\n{table}\\end{{document}}", encoding="utf-8")
    words = ["pdflatex", "-interaction=nonstopmode", "a.tex"]
    done = subprocess.run(words, cwd=folder, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stdout
    return done.stdout


def test_a_label_stays_text_in_latex():
    written = latex.tables(ROWS)
    assert written.isascii() and r"\varepsilon" in written
    assert not re.search(r"--|\||\\input|[^\\][%$_#]|^[\[*]", written, re.MULTILINE)


def test_a_wide_table_is_split_and_loses_no_cell():
    rows = [[f"r{row}c{column}x" for column in range(30)] for row in range(3)]
    written = latex.tables(rows)
    parts = written.count(r"\toprule")
    assert parts > 1
    for name, *cells in rows:
        assert written.count(name) == parts and all(written.count(cell) == 1 for cell in cells)


@needs_latex
def test_any_label_compiles(tmp_path):
    assert "Output written" in typeset(latex.tables(ROWS), tmp_path)


@needs_latex
def test_the_published_tables_fit_the_page_of_an_article(tmp_path):
    tables = [file.read_text(encoding="utf-8") for file in ROOT.glob("plots/machine/*.tex")]
    assert tables and "Overfull" not in typeset("\n".join(tables), tmp_path)


@pytest.mark.parametrize("profile", ["machine", "rivals"])
def test_the_ticks_of_every_figure_can_be_read(profile, tmp_path, monkeypatch):
    faults, seen = set(), []

    def look(figure, path, **_):
        if path.suffix != ".png":
            return
        figure.draw_without_rendering()
        seen.append(path)
        for axes in figure.axes:
            labels = axes.get_xticklabels(which="both") + axes.get_yticklabels(which="both")
            if any("$" in label.get_text() for label in labels):
                faults.add(f"{path.stem} shows the source of a formula")
            low, high = sorted(axes.get_xlim())
            shown = [one for one in axes.get_xticklabels() if low <= one.get_position()[0] <= high]
            boxes = [label.get_window_extent() for label in shown]
            if any(left.x1 + 2 > right.x0 for left, right in pairwise(boxes)):
                faults.add(f"{path.stem} has labels that touch")

    monkeypatch.setattr(Figure, "savefig", look)
    report.draw(Records(ROOT / f"benchmarks/records/{profile}.jsonl").latest(), tmp_path)
    assert seen and not faults
