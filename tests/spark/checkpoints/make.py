"""Store a checkpoint of the current format from each engine, between two batches.

    python -m tests.spark.checkpoints.make

Run it when FORMAT is raised, or before a format's first release. It replaces none.
"""

import tempfile
import zipfile
from contextlib import suppress
from pathlib import Path

import vertexprog
from tests.platforms.processes import QUICK_JVM
from tests.platforms.runs import EDGES, QUOTIENT_SIZE, Crash, watched
from vertexprog.search.diameter import bounding
from vertexprog.spark.migrations import FORMAT
from vertexprog.spark.session import get_session

CALLS = {
    "graphframes": {"graph": EDGES, "engine": "graphframes", "quotient_size": QUOTIENT_SIZE},
    "blocks": {"graph": EDGES, "engine": "blocks", "quotient_size": QUOTIENT_SIZE},
    "blocks-small-world": {"graph": EDGES, "engine": "blocks", "quotient_size": 14, "blocks": 3},
    "blocks-grid": {
        "graph": [(v, (v + s) % 192, 1 + v * s % 3) for v in range(192) for s in (1, 4)],
        "engine": "blocks",
        "quotient_size": 60,
        "blocks": 3,
    },
    "blocks-hub": {  # from format 3: a sweep from the hub has stood in for the clustering
        "graph": [(0, v, 1 + v % 3) for v in range(1, 60)]
        + [(v, 1 + v * 7 % 59, 1 + v % 4) for v in range(1, 60)]
        + [(v, 100 + v, v) for v in range(1, 9)],
        "engine": "blocks",
        "quotient_size": 14,
        "blocks": 3,
    },
}


def store(name):
    target = Path(__file__).with_name(f"format-{FORMAT}-{name}.zip")
    if target.exists():
        return
    with tempfile.TemporaryDirectory() as folder:
        with watched("batch 2"), suppress(Crash):
            vertexprog.diameter(**CALLS[name], checkpoint_dir=folder, quiet=False)
        parts = sorted(Path(folder).rglob("part-*"))
        assert parts, "the graph needs no second batch"
        with zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED) as archive:
            for part in parts:
                archive.write(part, part.relative_to(folder))


if __name__ == "__main__":
    get_session("local[2]", {"spark.driver.extraJavaOptions": QUICK_JVM}, graphframes=True)
    bounding.FAR_ENDS = 1  # or the sweep from the hub would leave nothing for a second batch
    for name in CALLS:
        store(name)
