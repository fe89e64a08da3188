"""A program that worked with a released version keeps working: the surface may only grow."""

import json
from pathlib import Path

import pytest

import vertexprog
from tests.released import surface
from vertexprog import cli
from vertexprog.spark import jars, session

RELEASES = {
    path.stem: json.loads(path.read_text()) for path in Path(__file__).parent.glob("*.json")
}
releases = pytest.mark.parametrize("released", RELEASES.values(), ids=list(RELEASES))
SHARED_OPTIONS = {
    "seed": 1,
    "quiet": True,
    "format": None,
    "src": 1,
    "dst": 2,
    "weight": 3,
    "unweighted": False,
    "master": None,
    "conf": {},
    "checkpoint_dir": None,
    "blocks": None,
    "output": None,
    "overwrite": False,
}


def lost(released, now, place=""):
    if isinstance(released, dict):
        gone = [f"{place}/{key}" for key in released if key not in now]
        shared = (key for key in released if key in now)
        return gone + [at for k in shared for at in lost(released[k], now[k], f"{place}/{k}")]
    if isinstance(released, list):
        return [f"{place}/{item}" for item in released if item not in now]
    optional = str(released).endswith("required") and str(now).startswith(str(released)[:-8])
    return [] if released == now or optional else [f"{place}: {released} became {now}"]


@pytest.fixture(scope="module")
def now():
    return surface.surface()


@releases
def test_nothing_is_lost_or_changed(released, now):
    """The changelog has the upgrade step for the default of ``directed``."""
    changed = "/directed: keyword, False became keyword, None"
    assert [loss for loss in lost(released, now) if not loss.endswith(changed)] == []


@releases
@pytest.mark.parametrize("part", ["parameters", "flags"])
def test_nothing_new_is_required(released, now, part):
    for name, before in released[part].items():
        added = {key: kind for key, kind in now[part][name].items() if key not in before}
        assert not [key for key, kind in added.items() if kind.endswith("required")]


def test_a_loss_is_noticed():
    released = {"a": {"b": "1", "c": ["x", "y"]}, "d": "2"}
    assert lost(released, {"a": {"b": "3", "c": ["y", "z"]}}) == [
        "/d",
        "/a/b: 1 became 3",
        "/a/c/x",
    ]


@releases
def test_a_spec_and_a_seed_give_the_same_graph_on_spark(released, spark):
    assert lost(released["graphs"], surface.graphs("blocks")) == []


@pytest.mark.parametrize("name", [*surface.CALLS, "generate"])
def test_every_function_takes_the_shared_options(name):
    source = {"source": 1} if name == "sssp" else {}
    result = getattr(vertexprog, name)(surface.TRIANGLE, engine="local", **source, **SHARED_OPTIONS)
    assert (result.num_rows if name == "generate" else result.edges) == 4


@releases
def test_the_command_prints_the_same_keys(released, tmp_path, capfd):
    keys = {name: list(output["json"]) for name, output in released["outputs"].items()}
    for name, wanted in {**keys, "generate": ["output", "records", "seed"]}.items():
        words = [name.replace("_", "-"), "mesh:4", "--engine", "local", "--json"]
        words += ["-o", str(tmp_path / name), *(["--source", "0"] if name == "sssp" else [])]
        assert cli.main(words) == 0
        assert lost(wanted, json.loads(capfd.readouterr().out)) == []


def test_the_environment_variables_keep_their_names():
    assert (jars.MIRROR_VARIABLE, jars.JARS_VARIABLE, session.LOG_VARIABLE) == (
        "VERTEXPROG_MAVEN_MIRROR",
        "VERTEXPROG_JARS",
        "VERTEXPROG_SPARK_LOG",
    )
