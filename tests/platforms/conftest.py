from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path

import pytest

from tests.platforms import processes
from tests.platforms.processes import QUICK_JVM, conf_flags


@pytest.fixture(scope="package")
def connect_port(tmp_path_factory):
    """A Spark Connect server with no GraphFrames. Its working folder is not the clients'."""
    folder, port = tmp_path_factory.mktemp("server"), processes.free_port()
    settings = {
        "spark.connect.grpc.binding.address": "127.0.0.1",
        "spark.connect.grpc.binding.port": port,
        # With so much room for new objects, it collects garbage as seldom as a large server does.
        "spark.driver.extraJavaOptions": f"{QUICK_JVM} -Xmn1500m -Xms2g",
        "spark.driver.memory": "2g",
        "spark.sql.catalogImplementation": "in-memory",
        "spark.sql.shuffle.partitions": 2,
        "spark.ui.liveUpdate.period": 0,  # its pages show the tests what the server holds
        "spark.ui.port": processes.free_port(),
    }
    command = ["spark-submit", "--master", "local[2]", *conf_flags(settings)]
    if version("pyspark") < "4":
        command += [Path(__file__).with_name("connect_35.py"), port]
    else:
        server = "org.apache.spark.sql.connect.service.SparkConnectServer"
        command += ["--class", server, "spark-internal"]
    with (
        (folder / "log").open("w") as log,
        processes.started(command, cwd=folder, stdout=log, stderr=log) as spark,
    ):
        processes.wait_for(
            lambda: any(port == bound for _, bound in processes.listening(spark)),
            spark,
            folder / "log",
        )
        processes.assert_on_loopback(spark)
        yield port


@pytest.fixture
def serverless(connect_port):
    """The URL of the same server behind serverless rules, and the set of what they refused."""
    from tests.platforms.serverless import gateway

    with gateway(connect_port) as found:
        yield found


@pytest.fixture
def variables(tmp_path):
    """The environment for a cluster of processes on this machine."""
    home = tmp_path / "spark"  # workers write under it
    home.mkdir()
    for name in ("bin", "jars", "python"):
        (home / name).symlink_to(Path(find_spec("pyspark").origin).with_name(name))
    scala = next(home.glob("jars/spark-core_*")).name.split("_")[1][:4]
    return processes.environment(
        SPARK_HOME=home, SPARK_SCALA_VERSION=scala, SPARK_LOCAL_DIRS=tmp_path
    )
