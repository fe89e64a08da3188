"""A session that we start adds to the site's settings, and never replaces them."""

import json
import os
import sys

import pytest

pytest.importorskip("pyspark")

from tests.platforms import processes
from vertexprog.spark import session
from vertexprog.spark.settings import java_environment, site_has_settings, tuning

JAVA, LOCAL = "spark.driver.extraJavaOptions", {"spark.master": "local[2]"}


@pytest.fixture
def home(tmp_path, monkeypatch):
    """Spark's home, on a machine whose environment says nothing else about Spark."""
    about_spark = ("SPARK", "PYSPARK", "HADOOP", "YARN")
    environment = {
        name: value
        for name, value in os.environ.items()
        if not name.startswith(about_spark) and not name.endswith("_OPTIONS")
    }
    monkeypatch.setattr(os, "environ", environment | {"SPARK_HOME": str(tmp_path)})
    monkeypatch.setattr(session, "active_session", lambda: None)
    (tmp_path / "conf").mkdir()
    return tmp_path


def java_options(given):
    return java_environment(given, True)["SPARK_SUBMIT_OPTS"]


@pytest.mark.parametrize("place", ["spark-defaults.conf", "spark-env.sh", "PYSPARK_SUBMIT_ARGS"])
def test_a_site_may_have_chosen_a_collector_and_other_files(home, place):
    assert not site_has_settings() and not session.may_see_other_files(None, {})
    assert "-XX:+UseParallelGC" in java_options({}) and "-Xms" in java_options({})
    if place.isupper():
        os.environ[place] = "--master yarn pyspark-shell"
    else:
        (home / "conf" / place).touch()
    assert session.may_see_other_files(None, {})
    assert "GC" not in java_options({}) and "-Xm" not in java_options({})


def test_our_java_options_give_way(home):
    assert "GC" not in java_options({JAVA: "-XX:+UseG1GC"})
    assert "-Xm" not in java_options({JAVA: "-Xms9m"})
    os.environ["JAVA_TOOL_OPTIONS"] = "-XX:+UseG1GC -XX:MetaspaceSize=9m"
    assert "GC" not in java_options({}) and "Metaspace" not in java_options({})


@pytest.mark.parametrize("given", [{"spark.driver.memory": "600m"}, {"spark.master": "yarn"}])
def test_we_size_only_a_local_heap_that_nobody_chose(home, given):
    assert "SPARK_DRIVER_MEMORY" in java_environment(LOCAL, False)
    assert "SPARK_DRIVER_MEMORY" not in java_environment(given, False)
    assert "-Xm" not in java_options(given)


def test_our_tuning_only_fills_gaps():
    assert not tuning(dict.fromkeys(tuning(LOCAL, False), "theirs") | LOCAL, False)
    assert "spark.driver.host" not in tuning({"spark.master": "yarn"}, False)


@pytest.mark.parametrize("key", ["spark.driver.host", "spark.driver.bindAddress"])
def test_the_driver_listens_at_the_address_that_it_gives_out(key):
    theirs = LOCAL | {key: "127.0.0.2"}
    settings = tuning(theirs, False) | theirs
    assert settings["spark.driver.host"] == settings["spark.driver.bindAddress"] == "127.0.0.2"


def started(site, defaults, program, **variables):
    """What a program prints, as JSON, at a site with these defaults."""
    (site / "spark-defaults.conf").write_text(defaults)
    environment = processes.environment(
        SPARK_CONF_DIR=site, PYTHONPATH=processes.PROJECT, **variables
    )
    output, _ = processes.finished([sys.executable, "-c", program], env=environment, cwd=site)
    return json.loads(output)


PROGRAM = """
import json, os
from vertexprog.spark.session import get_session
spark = get_session(conf={"spark.driver.memory": "600m", "spark.x.caller": "caller"})
java = spark._jvm.java.lang
keys = "master", "app.name", "locality.wait", "ui.enabled", "x.submit", "x.caller"
print(json.dumps({
    "settings": [spark.sparkContext.getConf().get(f"spark.{key}") for key in keys],
    "property": java.System.getProperty("site"),
    "heap": java.Runtime.getRuntime().maxMemory() >> 20,
    "submit": os.environ["PYSPARK_SUBMIT_ARGS"],
}))
spark.stop()
"""


@pytest.mark.long
@pytest.mark.spark
def test_a_real_session_has_everybodys_settings(tmp_path):
    defaults = f"""
spark.master local[1]
spark.locality.wait 7s
spark.x.submit site
{JAVA} -Dsite=1 -XX:+UseG1GC {processes.QUICK_JVM}
"""
    submit = "--driver-memory 2g -c spark.x.submit=submit -c spark.x.caller=submit pyspark-shell"
    found = started(tmp_path, defaults, PROGRAM, PYSPARK_SUBMIT_ARGS=submit)
    assert 500 < found.pop("heap") <= 600
    settings = ["local[1]", "vertexprog", "7s", "false", "submit", "caller"]
    assert found == {"settings": settings, "property": "1", "submit": submit}


OPTIONS = """
import json
from pyspark.sql import SparkSession
from vertexprog.spark.session import get_session
SparkSession.Builder.getOrCreate = lambda builder: builder._options
print(json.dumps(get_session()))
"""


@pytest.mark.long
@pytest.mark.spark
def test_the_sites_cluster_is_not_taken_for_a_local_master(tmp_path):
    options = started(tmp_path, "spark.master spark://127.0.0.1:1", OPTIONS)
    assert not {"spark.master", "spark.driver.host"} & options.keys()
    options = started(tmp_path, "spark.remote sc://127.0.0.1:1", OPTIONS)
    assert options == {"spark.remote": "sc://127.0.0.1:1"}
