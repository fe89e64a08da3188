"""Getting a Spark session: the caller's if there is one, else a quiet one sized to the machine."""

from __future__ import annotations

import os
import re
import shutil
import sys
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, nullcontext, redirect_stderr
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

from vertexprog.errors import InputError, SetupError
from vertexprog.runtime.memory import address_limit
from vertexprog.runtime.streams import redirected
from vertexprog.spark import internals, jars, site
from vertexprog.spark.settings import OURS, own_settings

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

LOG_VARIABLE = "VERTEXPROG_SPARK_LOG"  # see log4j2.properties
INSTALL_SPARK = "pip install '.[spark]' in vertexprog's folder, or pip install 'pyspark>=3.5,<4.4'"
_WITHOUT_SPARK = "or, if the graph and the output are on this machine, use --engine local"
_OLD_ARROW = "sun.misc.Unsafe or java.nio.DirectByteBuffer.<init>(long, int) not available"


def active_session() -> SparkSession | None:
    """The session that this process already has. Imports nothing."""
    if "pyspark" not in sys.modules:
        return None
    from pyspark.sql import SparkSession

    try:
        session = SparkSession.active()
    except Exception:  # PySpark's way to say that there is none differs by version
        return None
    stopped = getattr(session, "is_stopped", False) if is_connect(session) else False
    return None if stopped else session


def is_connect(spark: SparkSession) -> bool:
    """Whether the session speaks Spark Connect, and so has no JVM to call."""
    return type(spark).__module__.startswith("pyspark.sql.connect")


def is_spark_frame(source: Any) -> bool:
    kinds = type(source).__mro__
    return any(k.__name__ == "DataFrame" and k.__module__.startswith("pyspark.") for k in kinds)


def is_submitted() -> bool:
    """Whether spark-submit started this process, and so has settled the master and the jars."""
    return "PYSPARK_GATEWAY_PORT" in os.environ


def may_see_other_files(master: str | None, conf: Mapping[str, str]) -> bool:
    """Whether Spark's default file system may be another than this machine's. Starts nothing."""
    if active_session() is not None or is_submitted():
        return True
    configured = ("SPARK_REMOTE", "HADOOP_CONF_DIR", "YARN_CONF_DIR", "SPARK_CONF_DIR")
    sources = (site.defaults(), site.submitted(), conf, {"spark.master": master or ""})
    hinted = any(name in os.environ for name in configured) or any(
        key.startswith("spark.hadoop.fs.")
        or (key in ("spark.master", "spark.remote") and value and not value.startswith("local"))
        for source in sources
        for key, value in source.items()
    )
    return hinted and find_spec("pyspark") is not None


def get_session(
    master: str | None = None, conf: Mapping[str, str] | None = None, graphframes: bool = False
) -> SparkSession:
    """The active session, or a new one, which stays up for later calls."""
    try:
        from pyspark.sql import SparkSession
    except ImportError:
        raise SetupError(f"this needs PySpark. Run {INSTALL_SPARK}; {_WITHOUT_SPARK}") from None
    if (session := active_session()) is not None:
        check_master(session, master)
        return session

    builder = SparkSession.builder
    remote = master if master and master.startswith("sc://") else None
    settings = dict(conf or {})
    if not master:
        remote = os.environ.get("SPARK_REMOTE")
        if not remote and "spark.master" not in settings and not is_submitted():
            remote = (site.defaults() | site.submitted()).get("spark.remote")
    if remote:
        try:
            return builder.remote(remote).getOrCreate()
        except ImportError as error:
            raise SetupError(
                f"Spark Connect's client lacks a package: {first_cause(error).rstrip('.')}. "
                "Run: pip install 'pyspark[connect]'"
            ) from None
    if not is_submitted():
        _check_java()
        settings = own_settings(master, settings, graphframes)
        if settings["spark.master"].startswith("local"):
            os.environ.setdefault("PYSPARK_PYTHON", sys.executable)
    elif master:
        settings["spark.master"] = master
    for key, value in settings.items():
        builder = builder.config(key, value)
    with tempfile.TemporaryFile() as chatter, site.submit_args_without(settings):
        try:
            # The JVM keeps the standard error that it starts with, and no setting silences it.
            loud = is_submitted() or LOG_VARIABLE in os.environ
            with nullcontext() if loud else _hushed(chatter.fileno(), settings):
                return builder.getOrCreate()
        except Exception as error:
            chatter.seek(0)
            said = chatter.read().decode(errors="replace").splitlines()
            causes = [line for line in said if "Error" in line or "Exception" in line]
            advice = f"Check --master and --conf, and that `java -version` prints {_javas()}"
            if site.defaults():
                advice += ". The settings in spark-defaults.conf apply too"
            if address_limit():
                advice = f"Java needs some GB more than its heap under ulimit -v. {advice}"
            cause = (causes or [first_cause(error)])[0].rstrip(".")
            raise SetupError(f"Spark did not start: {cause}. {advice}") from error


@contextmanager
def _hushed(chatter: int, settings: Mapping[str, str]) -> Iterator[None]:
    """A cluster may take long to start a session, and Python must be able to say so meanwhile."""
    with ExitStack() as stack:
        if sys.stderr is sys.__stderr__ and not settings["spark.master"].startswith("local"):
            stack.enter_context(redirect_stderr(stack.enter_context(open(os.dup(2), "w"))))
        with redirected(2, chatter):
            yield


def check_master(running: SparkSession, master: str | None) -> None:
    current = setting(running, "spark.master")
    if master and not master.startswith("sc://") and master != current:
        raise InputError(f"--master {master}: a Spark session on {current} is already running")


def _javas() -> str:
    """Spark 3.5 starts on Java 21, but the Arrow that it brings fails there."""
    import pyspark

    return "17" if pyspark.__version__.startswith("3.") else "17 or 21"


def _check_java() -> None:
    home = os.environ.get("JAVA_HOME")
    if shutil.which("java", path=os.path.join(home, "bin") if home else None):
        return
    where = f"in JAVA_HOME ({home})" if home else "on the PATH"
    raise SetupError(
        f"Spark needs Java {_javas()}, and there is no java {where}. Install it (Debian and "
        "Ubuntu: apt install openjdk-17-jre-headless; macOS: brew install openjdk@17) and point "
        f"JAVA_HOME at it; {_WITHOUT_SPARK}"
    )


def require_graphframes(spark: SparkSession, instead: str = jars.WITHOUT_JAR) -> None:
    """Raise an error that names the fix unless ``aggregateMessages`` can run on this session."""
    if is_connect(spark):
        raise SetupError(
            "the graphframes engine needs a classic Spark session with the GraphFrames jar, and "
            f"this one speaks Spark Connect. Use {instead}, which runs here"
        )
    jars.wheel_version(instead)
    if not _has_jar(spark) and setting(spark, OURS):
        for jar in jars.graphframes_jars():
            spark.sql(f'ADD JAR "{jar.as_uri()}"')
    if not _has_jar(spark):
        raise SetupError(
            "this Spark session has no GraphFrames jar. Start it with --packages "
            f"{jars.artifacts()[0]} (the setting spark.jars.packages); or use {instead}, "
            "which needs no jar"
        )


def _has_jar(spark: Any) -> bool:
    return internals.has_class(spark, "org.graphframes.GraphFramePythonAPI")


def setting(spark: SparkSession, key: str) -> str | None:
    """A setting's value; None if it is not set, or if the platform hides it."""
    try:
        return spark.conf.get(key, None)
    except Exception:  # serverless platforms refuse in their own words
        return None


def first_cause(error: BaseException) -> str:
    """The most telling line of an error from Spark, and its root cause, with no stack trace."""
    text = str(error)
    if _OLD_ARROW in text:
        return (
            "its Arrow library does not run on this Java. Spark 3.5 needs Java 17 or older, on the "
            "driver and the executors: point JAVA_HOME at that, or use Spark 4, which runs on 21"
        )
    lines = [line.strip(": ") for line in text.splitlines() if line.strip()]
    telling = [line for line in lines if not line.startswith(("An error occurred while", "\t"))]
    first = (telling or [type(error).__name__])[0][:400]
    causes = re.findall(r"^Caused by: (.*\S)", text, re.MULTILINE)
    root = causes[-1][:400] if causes else first
    return first if root in first else f"{first.rstrip('.')}, caused by {root}"
