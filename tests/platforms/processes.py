"""Starting servers and commands for a test, and ending them with all that they started."""

import os
import socket
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from ipaddress import ip_address
from pathlib import Path

import psutil

PROJECT = Path(__file__).resolve().parents[2]
EXECUTOR = "org.apache.spark.executor.CoarseGrainedExecutorBackend"
QUICK_JVM = "-XX:TieredStopAtLevel=1"  # tiny graphs never get hot


def environment(**variables):
    """For a new process: this Python's programs first, and nothing from a session in this one."""
    inherited = {k: v for k, v in os.environ.items() if not k.startswith(("PYSPARK_", "SPARK_"))}
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    ours = {"PATH": path, "SPARK_LOCAL_IP": "127.0.0.1", "PYSPARK_PYTHON": sys.executable}
    return {**inherited, **ours, **{name: str(value) for name, value in variables.items()}}


def conf_flags(settings):
    return [word for key, value in settings.items() for word in ("--conf", f"{key}={value}")]


def kill(processes):
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            process.kill()


def executors_among(members):
    """Spark's executors, without those that have been killed."""
    executors = []
    for member in members:
        with suppress(psutil.NoSuchProcess):
            # A child that an executor has only just forked looks like it for a moment.
            if EXECUTOR in member.cmdline() and member.parent() not in executors:
                executors.append(member)
    return executors


def family(process):
    """A process and its descendants; nobody if it has ended."""
    with suppress(psutil.NoSuchProcess):
        if process.poll() is None:
            return [process, *process.children(recursive=True)]
    return []


@contextmanager
def started(command, **options):
    """A process that ends, with its descendants, no later than the block."""
    options.setdefault("env", environment())
    process = psutil.Popen([str(word) for word in command], text=True, **options)
    try:
        yield process
    finally:
        kill(family(process))
        process.wait()


def finished(command, status=0, timeout=600, **options):
    """The standard output and standard error of a command that must exit with ``status``."""
    with started(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, **options) as process:
        output, errors = process.communicate(timeout=timeout)
    assert process.returncode == status, f"{output[-4000:]}\n{errors[-4000:]}"
    return output, errors


def wait_for(condition, process, log, seconds=300):
    """Wait while ``process`` lives. Returns what ``condition`` found."""
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert process.poll() is None and time.monotonic() < deadline, log.read_text()[-4000:]
        time.sleep(0.05)
    return found


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


def listening(process):
    """The (address, port) pairs that a process and its descendants listen on."""
    found = set()
    for member in family(process):
        with suppress(psutil.Error):
            ask = getattr(member, "net_connections", None) or member.connections
            found |= {tuple(c.laddr) for c in ask("tcp") if c.status == psutil.CONN_LISTEN}
    return found


def assert_on_loopback(process):
    addresses = listening(process)
    assert addresses
    assert all(ip_address(host.removeprefix("::ffff:")).is_loopback for host, _ in addresses)
