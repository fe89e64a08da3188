"""python -m benchmarks PROFILE: run what has no record yet, then draw from the records."""

from __future__ import annotations

import argparse
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path

from benchmarks import report
from benchmarks.contents import Contents
from benchmarks.plan import Plan
from benchmarks.profile import ROOT, Run, load_profile
from benchmarks.records import Records
from benchmarks.runner import Runner
from benchmarks.submission import Submission
from vertexprog import InputError
from vertexprog.spark.session import is_submitted


def main(argv: Sequence[str] | None = None) -> int:
    """Returns 1 if a run failed or gave a wrong answer, and 2 for a bad profile or record."""
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    add = parser.add_argument
    add("profile", help="a name in conf/profiles, such as quick, or the path of a .toml file")
    add("--data", type=Path, default=ROOT / "data", help="the real graphs; default: data/")
    add("--only", action="append", metavar="NAME", help="run this experiment alone; repeatable")
    add("--graph", action="append", metavar="NAME", help="run on this graph alone; repeatable")
    add("--records", type=Path, help="default: benchmarks/records/PROFILE.jsonl")
    add("--plots", type=Path, help="default: plots/PROFILE, or beside --records")
    add("--checkpoint-dir", metavar="DIR", help="under spark-submit; default: DATA/checkpoints")
    instead = parser.add_mutually_exclusive_group().add_argument
    instead("--draw-only", action="store_true", help="run nothing")
    instead("--dry-run", action="store_true", help="print what the runs will need, and stop")
    flags = parser.parse_args(argv)
    try:
        profile = load_profile(flags.profile)
        runs = _among(_among(profile.runs, "experiment", flags.only), "graph", flags.graph)
        path, plots = _places(flags, profile.name)
        records, faults = Records(path), 0
        for graph in profile.graphs.values():
            graph.update(records.last_seen(graph))
        if not flags.draw_only:
            contents = Contents(flags.data)
            for graph in filter(records.knows, map(profile.graph_of, runs)):
                contents.identify(graph)
            done = sum(bool(records.finished(run, profile.graph_of(run))) for run in runs)
            print(f"{done} of {len(runs)} runs are in {path} already, and are skipped")
            for line in Plan(profile, runs, records, flags.data).lines():
                print(line, flush=True)
            if flags.dry_run:
                return 0
            submission = _submission(flags, path)
            with tempfile.TemporaryDirectory(prefix="vertexprog-benchmarks-") as scratch:
                runner = Runner(profile, records, flags.data, Path(scratch), contents, submission)
                faults = runner.run_all(runs)
        shown = list(filter(profile.shows, records.current(profile.graphs)))
        if outdated := len(records.latest()) - len(shown):
            print(f"records that are not drawn, since the profile has changed: {outdated}")
        if late := sum(record["status"] == "timeout" for record in shown):
            print(f"runs that passed their time limit: {late}")
        report.draw(shown, plots)
    except InputError as error:
        print(f"benchmarks: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("\nbenchmarks: stopped; the same command goes on from here", file=sys.stderr)
        return 130
    print(
        f"see {plots / 'README.md'}" + (f"; {faults} runs failed or were wrong" if faults else "")
    )
    return int(faults > 0)


def _places(flags: argparse.Namespace, profile: str) -> tuple[Path, Path]:
    """The records and the plots. Other records never replace the profile's own plots unasked."""
    records = flags.records or ROOT / f"benchmarks/records/{profile}.jsonl"
    beside = records.with_name(f"{records.stem}-plots")
    plots = flags.plots or (beside if flags.records else ROOT / "plots" / profile)
    if flags.draw_only and not records.exists():
        raise InputError(f"there is nothing to draw: {records} does not exist")
    if plots.exists() and not plots.is_dir():
        raise InputError(f"--plots {plots} is a file, not a folder")
    return records, plots


def _submission(flags: argparse.Namespace, records: Path) -> Submission | None:
    """None unless spark-submit started the harness."""
    if not is_submitted():
        if flags.checkpoint_dir:
            raise InputError("--checkpoint-dir is for a harness that spark-submit starts")
        return None
    checkpoints = flags.checkpoint_dir or f"file:{flags.data.absolute() / 'checkpoints'}"
    return Submission(checkpoints, records.with_name(f"{records.stem}-unfinished"))


def _among(runs: list[Run], key: str, names: Sequence[str] | None) -> list[Run]:
    """The runs whose ``key`` is one of ``names``, if there are any names."""
    known = list(dict.fromkeys(run[key] for run in runs if key in run))
    for name in names or ():
        if name not in known:
            raise InputError(f"no chosen run has the {key} {name!r}; there are {', '.join(known)}")
    return [run for run in runs if not names or run.get(key) in names]
