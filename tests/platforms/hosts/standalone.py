"""A standalone Spark cluster on separate hosts: the master on ``driver``, and two workers."""

import os
import shutil
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

from tests.platforms import processes
from tests.platforms.hosts.network import HOME
from tests.platforms.processes import PROJECT, QUICK_JVM
from vertexprog.spark import jars

MASTER = "spark://driver:7077"
SPARK_HOME = Path(find_spec("pyspark").origin).parent
SCRATCH, JARS, KERNELS = "/tmp/spark", "/tmp/jars", HOME / ".cache/numba"
# Spark's own limits would have each test wait for minutes on a host that has gone silent.
SETTINGS = {
    "spark.executor.heartbeatInterval": "2s",
    "spark.network.timeout": "20s",
    "spark.network.timeoutInterval": "2s",
    "spark.shuffle.io.connectionCreationTimeout": "3s",
    "spark.shuffle.io.maxRetries": "0",
    "spark.driver.extraJavaOptions": QUICK_JVM,
    "spark.executor.extraJavaOptions": QUICK_JVM,
    "spark.sql.shuffle.partitions": "2",
    "spark.ui.enabled": "false",
}


class Cluster:
    def __init__(self, hosts, logs):
        self.hosts, self.driver, self._logs = hosts, hosts["driver"], logs
        self.workers = [hosts["w1"], hosts["w2"]]
        self._daemons = []
        self.driver.path(JARS).mkdir()
        fetch = ["mvn", "--quiet", "--batch-mode", "dependency:copy"]
        into = f"-DoutputDirectory={self.driver.path(JARS)}"
        for artifact in jars.artifacts():  # the hosts have no network
            processes.finished([*fetch, f"-Dartifact={artifact}", into], cwd=logs)

    def compile_kernels(self, cache):
        """Compile on one host, or take what ``cache`` has, and give each host its own copy."""
        shutil.copytree(cache, self.driver.path(KERNELS))
        self.run(sys.executable, "-m", "tests.engines.blocks.simulated.schedules", "0", "40")
        for copy in (cache, *(worker.path(KERNELS) for worker in self.workers)):
            shutil.copytree(self.driver.path(KERNELS), copy, dirs_exist_ok=True)

    def command(self, host, *words, **variables):
        scala = next(SPARK_HOME.glob("jars/spark-core_*")).name.split("_")[1][:4]
        variables |= {"SPARK_HOME": SPARK_HOME, "SPARK_SCALA_VERSION": scala}
        variables |= {"PYTHONPATH": PROJECT, "VERTEXPROG_JARS": JARS}
        if "JAVA_HOME" in os.environ:
            variables["JAVA_HOME"] = os.environ["JAVA_HOME"]
        return host.command(*words, **variables)

    def run(self, *words, status=0):
        """The standard output and standard error of a command on the driver."""
        return processes.finished(self.command(self.driver, *words), status)

    def start_master(self):
        self._start(self.driver, ["master.Master"], "ALIVE")

    def start_worker(self, host, user=None):
        shutil.rmtree(host.path(SCRATCH), ignore_errors=True)
        words = ["worker.Worker", "--cores", 1, "--memory", "1g", "--work-dir", SCRATCH, MASTER]
        self._start(host, words, "Successfully registered", user)

    def _start(self, host, words, ready, user=None):
        (name, *flags), log = words, self._logs / f"{host.name}.log"
        words = ["setpriv", f"--reuid={user}", f"--regid={user}", "--clear-groups"] * bool(user)
        words += [SPARK_HOME / "bin/spark-class", f"org.apache.spark.deploy.{name}"]
        variables = {"SPARK_DAEMON_MEMORY": "256m", "SPARK_LOCAL_DIRS": SCRATCH}
        variables["SPARK_DAEMON_JAVA_OPTS"] = f"{QUICK_JVM} -Dspark.worker.timeout=20"
        command = self.command(host, *words, "--host", host.name, *flags, **variables)
        with log.open("w") as file:
            daemon = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=file, stderr=file)
        self._daemons.append(daemon)
        processes.wait_for(lambda: ready in log.read_text(), daemon, log)

    def repair(self, user=None):
        """Bring back the workers that are off. Spark's files on them are gone."""
        for host in self.workers:
            if not host.is_on:
                host.power_on()
                self.start_worker(host, user)

    def close(self):
        for host in self.hosts.values():
            host.power_off()
        for daemon in self._daemons:
            daemon.wait()
