"""Getting a Spark session: the caller's if there is one, else a quiet one sized to the machine."""

from __future__ import annotations

import os
import re
import shutil
import sys
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

from vertexprog.errors import InputError, SetupError
from vertexprog.kernels.threads import cores
from vertexprog.runtime.memory import address_limit
from vertexprog.spark import internals, jars
from vertexprog.spark.settings import MASTER, OURS, java_environment, site_has_settings, tuning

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
    hinted = (
        any(name in os.environ for name in configured)
        or site_has_settings()
        or not (master or conf.get("spark.remote") or conf.get(MASTER, "local")).startswith("local")
        or any(key.startswith("spark.hadoop.fs.") for key in conf)
    )
    return hinted and find_spec("pyspark") is not None


def get_session(
    master: str | None = None, conf: Mapping[str, str] | None = None, graphframes: bool = False
) -> SparkSession:
    """The active session, or a new one, which stays up for later calls."""
    try:
        import pyspark.sql  # noqa: F401
    except ImportError:
        raise SetupError(f"this needs PySpark. Run {INSTALL_SPARK}; {_WITHOUT_SPARK}") from None
    if (session := active_session()) is not None:
        check_master(session, master)
        return session
    if master and master.startswith("sc://"):
        return _connected(master)
    given = dict(conf or {}) | ({MASTER: master} if master else {})
    if not master and (remote := given.get("spark.remote") or os.environ.get("SPARK_REMOTE")):
        return _connected(remote)
    if is_submitted():
        with _starting():
            return _built(given)
    _check_java()
    if graphframes:
        jars.wheel_version()
    session = _started(given, graphframes)
    if graphframes:
        require_graphframes(session)
    return session


def _connected(remote: str) -> SparkSession:
    from pyspark.sql import SparkSession

    try:
        return SparkSession.builder.remote(remote).getOrCreate()
    except ImportError as error:
        raise SetupError(
            f"Spark Connect's client lacks a package: {first_cause(error).rstrip('.')}. "
            "Run: pip install 'pyspark[connect]'"
        ) from None


def _built(settings: Mapping[str, str]) -> SparkSession:
    from pyspark.sql import SparkSession

    return SparkSession.builder.config(map=dict(settings)).getOrCreate()


def _started(given: dict[str, str], graphframes: bool) -> SparkSession:
    """Java starts first, so that Spark has read the site's settings before we add to them."""
    from pyspark import SparkConf

    if not site_has_settings():
        given.setdefault(MASTER, f"local[{cores()}]")
    _stay_here_if_local(given)
    with _starting() as output:
        with _environment(java_environment(given, graphframes) | jars.mirror_environment()):
            internals.start_jvm(output)
        theirs = dict(SparkConf().getAll()) | given
        if MASTER in given or "spark.remote" not in theirs:
            _stay_here_if_local(theirs)
            return _built(tuning(theirs, graphframes) | given)
    return _connected(theirs["spark.remote"])


def _stay_here_if_local(settings: Mapping[str, str]) -> None:
    if settings.get(MASTER, "").startswith("local"):
        os.environ.setdefault("SPARK_LOCAL_IP", "127.0.0.1")
        os.environ.setdefault("PYSPARK_PYTHON", sys.executable)


@contextmanager
def _environment(variables: Mapping[str, str]) -> Iterator[None]:
    before = {name: os.environ[name] for name in variables if name in os.environ}
    os.environ.update(variables)
    try:
        yield
    finally:
        for name in variables:
            del os.environ[name]
        os.environ.update(before)


@contextmanager
def _starting() -> Iterator[int]:
    """Yield a descriptor for what Java prints, which no setting silences. Explain any failure."""
    with tempfile.TemporaryFile() as chatter:
        try:
            yield 2 if LOG_VARIABLE in os.environ else chatter.fileno()
        except Exception as error:
            chatter.seek(0)
            said = chatter.read().decode(errors="replace").splitlines()
            causes = [line for line in said if "Error" in line or "Exception" in line]
            advice = f"Check --master and --conf, and that `java -version` prints {_javas()}"
            if site_has_settings():
                advice += ". The settings in spark-defaults.conf and PYSPARK_SUBMIT_ARGS apply too"
            if address_limit():
                advice = f"Java needs some GB more than its heap under ulimit -v. {advice}"
            cause = (causes or [first_cause(error)])[0].rstrip(".")
            raise SetupError(f"Spark did not start: {cause}. {advice}") from error


def check_master(running: SparkSession, master: str | None) -> None:
    current = setting(running, MASTER)
    if master and not master.startswith("sc://") and master != current:
        raise InputError(f"--master {master}: a Spark session on {current} is already running")


def _javas() -> str:
    """Spark 3.5 starts on Java 21, but the Arrow that it brings fails there."""
    return "17" if internals.is_spark_3() else "17 or 21"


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
        _add_jars(spark, instead)
    if not _has_jar(spark):
        raise SetupError(
            "this Spark session has no GraphFrames jar. Start it with --packages "
            f"{jars.artifacts()[0]} (the setting spark.jars.packages); or use {instead}, "
            "which needs no jar"
        )


def _add_jars(spark: SparkSession, instead: str) -> None:
    """Unlike ``spark.jars.packages``, this leaves the site's packages alone, and may come late."""
    for uri in jars.uris():
        try:
            spark.sql(f'ADD JAR "{uri}"')
        except Exception as error:
            raise SetupError(
                f"cannot fetch the GraphFrames jar: {first_cause(error).rstrip('.')}. Set "
                f"{jars.MIRROR_VARIABLE} to a Maven mirror's URL, or {jars.JARS_VARIABLE} to a "
                f"folder that holds its jars; or use {instead}, which needs no jar"
            ) from None


def _has_jar(spark: SparkSession) -> bool:
    """``ADD JAR`` shows a jar only to the thread that runs it."""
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
