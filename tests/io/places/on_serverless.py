"""A Connect client that reads and writes under serverless rules, and prints what it found.

It stands in ``FOLDER/Volumes`` for the volumes, which the server and the client both see.
"""

import json
import sys
from pathlib import Path

import vertexprog
from tests.io.places.tables import CASES, outcome
from tests.reading import read_local
from vertexprog.io.spark import from_files as read
from vertexprog.io.spark.files import Parts
from vertexprog.spark import databricks
from vertexprog.spark.session import get_session


def volumes(spark, folder):
    databricks.VOLUMES = f"{folder}/Volumes/"
    read.upload = None  # a file in a volume is read in parallel
    graph, output = folder / "Volumes/main/g.txt", folder / "Volumes/main/distances"
    scratch = folder / "Volumes/main/scratch"
    vertexprog.sssp(graph, 1, engine="blocks", output=output, checkpoint_dir=scratch).release()
    return vertexprog.diameter(graph, output=folder / "Volumes/main/result.json").upper


def drivers_file(spark, folder):
    return vertexprog.generate(folder / "g.txt", engine="blocks").count()


def servers_files(spark, folder):
    """``folder`` is the server's working folder, so these paths mean nothing here."""

    def files(path):
        names = (file.name.partition(str(folder))[2] for file in Parts.at(spark, path).files)
        return [read_local(f"{folder}{name}") for name in names]

    found = {path: outcome(files, f"tables/{path}") for path in CASES}
    return [found, vertexprog.diameter("g.xz").upper]


if __name__ == "__main__":
    name, url, folder = sys.argv[1:]
    print(json.dumps(globals()[name](get_session(url), Path(folder))))
