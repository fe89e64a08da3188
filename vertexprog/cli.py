"""The command line: flags become the keyword arguments of the function of the same name."""

from __future__ import annotations

import argparse
import gc
import json
import os
import sys
import warnings
from collections.abc import Sequence
from contextlib import suppress
from typing import Any, NoReturn

import vertexprog
from vertexprog.errors import InputError, VertexprogError, VertexprogWarning, on_the_command_line
from vertexprog.runtime import checks
from vertexprog.runtime.streams import redirected

SPECS = "mesh:S, two-weight-mesh:S, rmat:S, roads:S:GRAPH, uniform:GRAPH"
RESULT = "also write the result to OUT, as JSON"
TABLE = "Parquet, or text if OUT ends in .csv, .tsv or .txt"
COMMANDS = {  # what it gives, its default engine, what --output gets
    "diameter": ("the exact diameter, or certified bounds on it", "auto", RESULT),
    "radius": ("the largest component's radius and a centre", "auto", RESULT),
    "eccentricities": ("every vertex's eccentricity", "auto", f"id, lower, upper: {TABLE}"),
    "distances": (
        "the mean distance and the effective diameter, with intervals or exact",
        "auto",
        f"distance, pairs, share: {TABLE}",
    ),
    "closeness": (
        "every vertex's closeness and harmonic centrality, and the exact mean distance",
        "auto",
        f"id, reached, closeness, harmonic: {TABLE}",
    ),
    "components": ("every vertex's connected component", "auto", f"id, component: {TABLE}"),
    "cl-diam": ("the paper's upper bound, in few rounds", "graphframes", RESULT),
    "cluster": ("the paper's clustering", "graphframes", f"id, center, distance: {TABLE}"),
    "sssp": ("exact distances from some vertices, by Δ-stepping", "auto", f"id, distance: {TABLE}"),
    "lower-bound": ("the paper's lower bound, by repeated sweeps", "auto", RESULT),
    "generate": (
        "write a synthetic graph, or convert any other",
        "auto",
        f"src, dst, weight: {TABLE}",
    ),
}
PAPER = ("cl-diam", "cluster")
SEARCHES = ("diameter", "radius", "eccentricities", "distances")


class Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see {self.prog} --help)")


def _column(text: str) -> str | int:
    return int(text) if text.isascii() and text.isdigit() else text


def _initial_delta(text: str) -> str | float:
    with suppress(ValueError):
        return float(text)
    return text


def _setting(text: str) -> tuple[str, str]:
    key, equals, value = text.partition("=")
    if not key or not equals:
        raise argparse.ArgumentTypeError(f"{text!r} is not KEY=VALUE")
    return key, value


def parser() -> argparse.ArgumentParser:
    top = Parser(prog="vertexprog", description=vertexprog.__doc__, allow_abbrev=False)
    top.add_argument("--version", action="version", version=vertexprog.__version__)
    commands = top.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, (gives, engine, output) in COMMANDS.items():
        command = commands.add_parser(
            name,
            help=gives,
            description=gives,
            allow_abbrev=False,
            argument_default=argparse.SUPPRESS,
        )
        command.add_argument(
            "graph", metavar="GRAPH", help=f"a path, - for standard input, table:NAME, or {SPECS}"
        )
        _own_flags(name, command.add_argument)
        add = command.add_argument
        add("--engine", help=f"auto, local, blocks or graphframes (default: {engine})")
        add("--seed", type=int, help="for clustering, sampling and generated graphs (default: 0)")
        add("-o", "--output", metavar="OUT", required=name in ("cluster", "generate"), help=output)
        add("--overwrite", action="store_true", help="replace output that exists")
        add("--json", action="store_true", help="print one JSON object")
        add("--quiet", action="store_true", help="show no progress")
        if name not in ("generate", "components", "closeness"):
            add("--plot", metavar="FILE", help="draw the run: .png, .svg or .pdf")

        add = command.add_argument_group("input").add_argument
        add("--format", help="if it cannot be told from the content and the name")
        for flag, what in (("src", "one end"), ("dst", "the other end"), ("weight", "the weight")):
            add(
                f"--{flag}",
                type=_column,
                metavar="COLUMN",
                help=f"{what}: a name, or a position from 1",
            )
        add("--sheet", help="of a workbook: a name, or a position from 1")
        add("--unweighted", action="store_true", help="give every edge the weight 1")
        add("--strengths", action="store_true", help="a length is 1 / weight, and 0 is no edge")
        _text_flags(command.add_argument_group("text input").add_argument)

        add = command.add_argument_group("Spark").add_argument
        add("--master", metavar="URL", help="default: all local cores; sc://HOST for Spark Connect")
        add(
            "--conf",
            type=_setting,
            action="append",
            metavar="K=V",
            help="a Spark setting; repeatable",
        )
        add(
            "--checkpoint-dir",
            metavar="DIR",
            help="survive lost executors, and resume after a crash",
        )
        add(
            "--blocks",
            type=int,
            metavar="N",
            help="for the blocks engine (default: by size and cores)",
        )
    return top


def _text_flags(add: Any) -> None:
    add("--header", action=argparse.BooleanOptionalAction, help="whether the first row is one")
    add("--skip-rows", type=int, metavar="N", help="lines to skip at the top of each file")
    add("--skip-footer", type=int, metavar="N", help="lines to skip at its end")
    add("--separator", metavar="MARK", help="a character, tab, or blanks for any run of them")
    add("--comments", metavar="MARKS", help="the characters that open a comment, or none")
    add("--decimal", metavar="MARK", help="in weights: a point or a comma")
    add("--thousands", metavar="MARK", help="in weights: a point, comma, space or apostrophe")
    add("--encoding", metavar="NAME", help="such as utf-8, cp1251 or shift_jis")
    add("--ids", metavar="text|numbers", help="keep each id as it is spelt, or let 007 be 7")
    add("--missing-end", metavar="no-edge|id", help="what an end such as NULL means")


def _own_flags(name: str, add: Any) -> None:
    if name != "generate":
        add("--largest-component", action="store_true", help="drop all other components first")
    if name not in PAPER:
        add("--directed", action="store_true", help="each row is an arc")
        add("--reverse", action="store_true", help="go against the arcs")
    add(
        "--undirected", action="store_true", help="take arcs both ways, whatever the input declares"
    )
    if name in (*SEARCHES, "components", *PAPER):
        add(
            "--quotient-size",
            type=int,
            metavar="N",
            help=f"the most clusters{' on Spark' * (name not in PAPER)}, but at least one for each "
            "component (default: 100000)",
        )
    if name in PAPER:
        add("--tau", type=float, help="run the paper's pseudocode with this τ instead")
        add("--initial-delta", type=_initial_delta, metavar="mean|min|X", help="default: mean")
        add("--cluster2", action="store_true", help="use CLUSTER2, which has the paper's guarantee")
        add("--max-steps", type=int, metavar="N", help="the most growing steps for one value of Δ")
    if name == "cluster":
        add("--quotient-output", metavar="OUT", help="write the quotient's edges too")
    stop_at = "upper ≤ (1 + T) × lower (default: 0)"
    budget = "about ten minutes' work in memory, 512 on Spark" if name in SEARCHES else "8"
    if name == "distances":
        share = "the share of the pairs that are within the effective diameter (default: 0.9)"
        add("--quantile", type=float, metavar="Q", help=share)
        stop_at = "intervals within T of their estimates; 0 is exact (default: 0.01)"
        budget = "100000, and no limit with --tolerance 0"
    if name in SEARCHES:
        add("--tolerance", type=float, metavar="T", help=f"stop at {stop_at}")
        add("--timeout", type=float, metavar="SECONDS", help="stop then, with the bounds so far")
    if name == "diameter":
        add("--path", action="store_true", help="also give a shortest path between the endpoints")
    if name in (*SEARCHES, "lower-bound"):
        most = f"the most shortest-path searches (default: {budget})"
        add("--max-sweeps", type=int, metavar="N", help=most)
    if name == "sssp":
        sources = {"dest": "sources", "action": "append", "required": True}
        add("--source", metavar="ID", help="a vertex to start from; repeatable", **sources)
        add("--cutoff", type=float, metavar="X", help="farther vertices count as unreached")
        add("--target", metavar="ID", help="also give this vertex's distance and path")
        add("--paths", action="store_true", help="add source and predecessor to the table of -o")
    if name == "lower-bound":
        add("--source", metavar="ID", help="the vertex to start from")
    if name in ("sssp", "lower-bound"):
        add("--delta", type=float, help="the width of a bucket (default: by weights and degrees)")


def _run(argv: Sequence[str] | None) -> None:
    top = parser()
    known, unknown = top.parse_known_args(argv)
    if unknown:
        words = " ".join(unknown)
        raise InputError(f"unrecognized arguments: {words} (see {top.prog} {known.command} --help)")
    flags = vars(known)
    command, as_json, plot = flags.pop("command"), flags.pop("json", False), flags.pop("plot", None)
    flags.update(conf=dict(flags.get("conf", [])), quiet=flags.get("quiet", False))
    if flags.pop("undirected", False) and flags.setdefault("directed", False):
        raise InputError("--directed and --undirected contradict each other; drop one")
    overwrite = flags.get("overwrite", False)
    if plot is not None:
        from vertexprog.io.write import check_local
        from vertexprog.results.plotting import picture_format

        picture_format(plot)
        tables = {
            "--output": flags.get("output"),
            "--quotient-output": flags.get("quotient_output"),
        }
        checks.apart({**tables, "--plot": plot})
        check_local(plot, overwrite)

    with redirected(1, 2):  # whatever a JVM prints, standard output holds only the answer
        result = getattr(vertexprog, command.replace("-", "_"))(**flags)
        if command == "generate":
            records = result.num_rows if hasattr(type(result), "num_rows") else int(result.count())
            written = {"output": flags["output"], "records": records, "seed": flags.get("seed", 0)}
            text = json.dumps(written) if as_json else f"{records:,} edges in {flags['output']}"
        else:
            text = result.to_json() if as_json else str(result)
            if hasattr(result, "release"):
                result.release()
    try:
        print(text, flush=True)
    finally:  # even if the reader of a pipe has gone
        if plot is not None:
            result.plot(plot, overwrite=overwrite)


def main(argv: Sequence[str] | None = None) -> int:
    """Returns the exit status: 0 for an answer, 2 for bad input or usage, 1 for other failures."""
    with suppress(AttributeError):
        sys.stdout.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    with on_the_command_line(), warnings.catch_warnings():
        warnings.simplefilter("always", VertexprogWarning)
        warnings.showwarning = lambda message, *_, **__: _say(f"warning: {message}")
        return _status(argv)


def _status(argv: Sequence[str] | None) -> int:
    try:
        _run(argv)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # or the interpreter complains as it exits
        return 1
    except KeyboardInterrupt:
        return _fail("interrupted before there was an answer", 1)
    except MemoryError:
        return _fail("out of memory: use --engine blocks, or a smaller --quotient-size", 1)
    except (VertexprogError, OSError) as error:
        return _fail(str(error), 2 if isinstance(error, InputError) else 1)
    return 0


def command() -> int:
    """``main`` for a process of its own, where collecting garbage is a fifth of a short run."""
    gc.set_threshold(200_000)
    status = main()
    gc.freeze()
    return status


def _fail(message: str, status: int) -> int:
    _say(message)
    return status


def _say(message: str) -> None:
    print(f"vertexprog: {message}", file=sys.stderr)
