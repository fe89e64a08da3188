"""Store a checkpoint of the current format from each engine, for later releases to resume from.

    python -m tests.spark.checkpoints.make

Run it when FORMAT is raised, or before a format's first release. Never replace a released one.
"""

import tempfile
import zipfile
from contextlib import suppress
from pathlib import Path

import vertexprog
from tests.platforms.processes import QUICK_JVM
from tests.platforms.runs import EDGES, QUOTIENT_SIZE, Crash, watched
from vertexprog.spark.checkpoints import FORMAT
from vertexprog.spark.session import get_session


def store(engine):
    target = Path(__file__).with_name(f"format-{FORMAT}-{engine}.zip")
    with tempfile.TemporaryDirectory() as folder:
        with watched("batch 2"), suppress(Crash):
            options = {"engine": engine, "quotient_size": QUOTIENT_SIZE, "quiet": False}
            vertexprog.diameter(EDGES, checkpoint_dir=folder, **options)
        parts = sorted(Path(folder).rglob("part-*"))
        assert parts, "the graph needs no second batch"
        with zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED) as archive:
            for part in parts:
                archive.write(part, part.relative_to(folder))


if __name__ == "__main__":
    get_session("local[2]", {"spark.driver.extraJavaOptions": QUICK_JVM}, graphframes=True)
    for name in ("graphframes", "blocks"):
        store(name)
