"""A record names the commit that ran, and says whether its code had been changed."""

import subprocess

import pytest

from benchmarks.records import commit_of

FILES = {
    "benchmarks/records/rivals.jsonl": False,
    "docs/algorithms.md": False,
    "benchmarks/runner.py": True,
    "vertexprog/kernels/jit.py": True,
}


@pytest.mark.parametrize("changed", FILES)
def test_only_changed_code_marks_the_commit(tmp_path, changed):
    def git(*words):
        author = "-c", "user.name=test", "-c", "user.email=test@example.com"
        return subprocess.check_output(["git", *author, *words], cwd=tmp_path, text=True).strip()

    for name in FILES:
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text("old")
    git("init")
    git("add", ".")
    git("commit", "-m", "Begin")
    (tmp_path / changed).write_text("new")
    assert commit_of(tmp_path) == git("rev-parse", "--short", "HEAD") + "-dirty" * FILES[changed]


def test_a_copy_outside_git_has_no_commit(tmp_path):
    assert commit_of(tmp_path) is None
