"""Naming the GraphFrames jars that match the installed Spark and wheel. Spark fetches them."""

from __future__ import annotations

import os
from importlib import metadata
from pathlib import Path

from vertexprog.errors import SetupError

MIRROR_VARIABLE = "VERTEXPROG_MAVEN_MIRROR"
JARS_VARIABLE = "VERTEXPROG_JARS"
WITHOUT_JAR = "--engine blocks"
INSTALL = "pip install 'graphframes-py>=0.10,<0.13' typing_extensions"


def wheel_version(instead: str = WITHOUT_JAR) -> str | None:
    """The version of the GraphFrames wheel; None where the platform supplies the module."""
    try:
        if metadata.version("graphframes").startswith("0.6"):
            raise SetupError(
                "the installed 'graphframes' 0.6 is a stale package of the same name. "
                f"Run: pip uninstall -y graphframes graphframes-py && {INSTALL}"
            )
    except metadata.PackageNotFoundError:
        pass
    try:
        import graphframes
    except ImportError as error:
        raise SetupError(
            f"the graphframes engine needs the GraphFrames wheel ({error}). "
            f"Run: {INSTALL}; or use {instead}, which needs none"
        ) from None
    try:
        return metadata.version("graphframes-py")
    except metadata.PackageNotFoundError:
        return getattr(graphframes, "__version__", None)


def artifacts() -> list[str]:
    """The Maven coordinates of the jars, the main one first."""
    import pyspark
    from pyspark.find_spark_home import _find_spark_home

    version = wheel_version()
    if version is None:
        raise SetupError(f"cannot tell which jar this GraphFrames module needs. Run: {INSTALL}")
    major = pyspark.__version__.split(".")[0]
    core = sorted(Path(_find_spark_home(), "jars").glob("spark-core_*.jar"))
    scala = core[0].name.split("_")[1][:4] if core else "2.12" if major == "3" else "2.13"
    names = ["graphframes"] if version.startswith("0.9.") else ["graphframes", "graphframes-graphx"]
    return [f"io.graphframes:{name}-spark{major}_{scala}:{version}" for name in names]


def uris() -> list[str]:
    """For Spark's ``ADD JAR``: the jars that VERTEXPROG_JARS names, or else Maven's."""
    if named := os.environ.get(JARS_VARIABLE):
        return [jar.as_uri() for jar in _on_disk(named)]
    return [f"ivy://{artifact}?transitive=false" for artifact in artifacts()]


def mirror_environment() -> dict[str, str]:
    """The variable that has Spark's resolver ask the user's mirror in place of Maven Central."""
    mirror = os.environ.get(MIRROR_VARIABLE)
    return {"DEFAULT_ARTIFACT_REPOSITORY": mirror} if mirror else {}


def _on_disk(named: str) -> list[Path]:
    jars: list[Path] = []
    for entry in (Path(part).expanduser().absolute() for part in named.split(",") if part):
        found = sorted(entry.glob("*.jar")) if entry.is_dir() else [entry]
        if not found or not found[0].is_file():
            raise SetupError(f"{JARS_VARIABLE} names {entry}, which is no jar or folder of jars")
        jars += found
    return jars
