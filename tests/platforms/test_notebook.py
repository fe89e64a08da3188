"""The cells of examples/databricks.ipynb, in a real Jupyter kernel."""

import base64
import io
import json
import os
import re

import nbformat
import pytest
from matplotlib.image import imread
from nbclient import NotebookClient

from tests.oracle import Truth
from tests.platforms import processes

# What Databricks has done before the first cell.
CONNECT = """
from pyspark.sql import SparkSession
spark = SparkSession.builder.remote({!r}).getOrCreate()
"""
CLASSIC = f"""
from vertexprog.spark.session import get_session
settings = {{"spark.driver.extraJavaOptions": {processes.QUICK_JVM!r}, "spark.driver.memory": "2g"}}
spark = get_session("local[2]", settings, graphframes=True)
"""
REPORT = """
import json
stations = [row.asDict() for row in clustered.collect()]
print(json.dumps([edges.collect(), result.to_dict(), stations]))
"""


def run_notebook(session, folder, **parameters):
    """The executed cells, by tag."""
    notebook = nbformat.read(processes.PROJECT / "examples" / "databricks.ipynb", as_version=4)
    nbformat.validate(notebook)
    cells = {tag: cell for cell in notebook.cells for tag in cell.metadata.get("tags", [])}
    cells["install"].source = session
    cells["parameters"].source += "".join(f"\n{k} = {v!r}" for k, v in parameters.items())
    cells["report"] = nbformat.v4.new_code_cell(REPORT)
    notebook.cells.insert(notebook.cells.index(cells["release"]), cells["report"])
    NotebookClient(notebook, timeout=600).execute(cwd=str(folder), env=processes.environment())
    return cells


def check(cells):
    edges, result, stations = json.loads(cells["report"].outputs[0].text)
    truth = Truth(edges)
    assert result["lower"] == result["upper"] == truth.diameter
    assert truth.between(*result["endpoints"]) == truth.diameter

    shown = "".join(out.text for out in cells["interval"].outputs if out.get("name") == "stderr")
    bars = re.findall(r"\|.{10}\| .*", shown.replace("\r", "\n"))
    assert "█" not in bars[0] and "█" in bars[-1]
    assert any("stage 1" in bar for bar in bars) and any("≤ diameter ≤" in bar for bar in bars)
    table = cells["interval"].outputs[-1].data["text/html"]
    assert table.startswith("<table>") and f"{result['lower']} (exact)" in table

    (picture,) = cells["picture"].outputs
    pixels = imread(io.BytesIO(base64.b64decode(picture.data["image/png"])))
    assert pixels.shape[1] > 3 * pixels.shape[0] and pixels.std() > 0.05  # three panels, not blank

    assert len(stations) == 80 and 1 < len({station["center"] for station in stations}) <= 20
    for station in stations:
        assert station["name"] == f"Station {station['code'][1:]}"
        assert station["distance"] >= truth.between(station["code"], station["center"])


@pytest.mark.smoke
@pytest.mark.long
def test_on_serverless_compute(serverless, tmp_path):
    url, refused = serverless
    check(run_notebook(CONNECT.format(url), tmp_path, SCRATCH=str(tmp_path / "scratch")))
    assert not os.listdir(tmp_path / "scratch")
    assert refused and all(what.startswith(("setting", "checkpoint")) for what in refused)


@pytest.mark.smoke
@pytest.mark.cluster
def test_on_runtime_ml(tmp_path):
    check(run_notebook(CLASSIC, tmp_path, ENGINE="graphframes"))
