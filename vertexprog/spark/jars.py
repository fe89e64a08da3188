"""Finding the GraphFrames jars that match the installed Spark and wheel."""

from __future__ import annotations

import hashlib
import os
import shutil
import subprocess
import tempfile
import urllib.request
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

    version = wheel_version()
    if version is None:
        raise SetupError(f"cannot tell which jar this GraphFrames module needs. Run: {INSTALL}")
    major = pyspark.__version__.split(".")[0]
    core = _spark_jars("spark-core_*.jar")
    scala = core[0].name.split("_")[1][:4] if core else "2.12" if major == "3" else "2.13"
    names = ["graphframes"] if version.startswith("0.9.") else ["graphframes", "graphframes-graphx"]
    return [f"io.graphframes:{name}-spark{major}_{scala}:{version}" for name in names]


def graphframes_jars() -> list[Path]:
    """The jars named by VERTEXPROG_JARS; else cached ones, downloaded on first use."""
    if named := os.environ.get(JARS_VARIABLE):
        wheel_version()
        return _on_disk(named)
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "vertexprog"
    return [_cached(coordinate, cache) for coordinate in artifacts()]


def _on_disk(named: str) -> list[Path]:
    jars: list[Path] = []
    for entry in (Path(part).expanduser().absolute() for part in named.split(",") if part):
        found = sorted(entry.glob("*.jar")) if entry.is_dir() else [entry]
        if not found or not found[0].is_file():
            raise SetupError(f"{JARS_VARIABLE} names {entry}, which is no jar or folder of jars")
        jars += found
    return jars


def _cached(coordinate: str, cache: Path) -> Path:
    _, name, version = coordinate.split(":")
    jar = cache / f"{name}-{version}.jar"
    if jar.is_file():
        return jar
    try:
        cache.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=cache) as scratch:
            partial = Path(scratch, jar.name)
            if mirror := os.environ.get(MIRROR_VARIABLE):
                _from_mirror(mirror, coordinate, partial)
            else:
                _from_central(coordinate, partial)
            partial.replace(jar)
    except (OSError, ValueError, subprocess.TimeoutExpired) as error:
        raise SetupError(
            f"cannot fetch the jar {coordinate} into {cache}: {error}. Set {MIRROR_VARIABLE} to a "
            f"Maven mirror's URL, or {JARS_VARIABLE} to a folder that holds "
            f"{' and '.join(artifacts())}; or use --engine blocks, which needs no jar"
        ) from None
    return jar


def _from_mirror(mirror: str, coordinate: str, jar: Path) -> None:
    group, name, version = coordinate.split(":")
    url = f"{mirror.rstrip('/')}/{group.replace('.', '/')}/{name}/{version}/{jar.name}"
    with urllib.request.urlopen(url, timeout=60) as reply, jar.open("wb") as file:
        shutil.copyfileobj(reply, file)
    with urllib.request.urlopen(url + ".sha1", timeout=60) as reply:
        expected = reply.read(40).decode("ascii", "replace").lower()
    if hashlib.sha1(jar.read_bytes()).hexdigest() != expected:
        raise OSError("its checksum does not match")


def _from_central(coordinate: str, jar: Path) -> None:
    """With Ivy, the resolver that Spark ships; failing that, with Maven and its settings."""
    home = os.environ.get("JAVA_HOME")
    java = os.path.join(home, "bin", "java") if home else "java"
    wanted = ["-dependency", *coordinate.split(":"), "-notransitive", "-confs", "master"]
    places = ["-cache", "ivy", "-retrieve", "[artifact]-[revision].[ext]"]
    commands = [[java, "-jar", str(ivy), *wanted, *places] for ivy in _spark_jars("ivy-*.jar")]
    if maven := shutil.which("mvn"):
        copy = ["dependency:copy", f"-Dartifact={coordinate}", f"-DoutputDirectory={jar.parent}"]
        commands.append([maven, "--batch-mode", *copy])
    for command in commands:
        done = subprocess.run(
            command, cwd=jar.parent, stdin=subprocess.DEVNULL, capture_output=True, timeout=300
        )
        if done.returncode == 0 and jar.is_file():
            return
        jar.unlink(missing_ok=True)
    raise OSError("Maven Central is out of reach, or does not have it")


def _spark_jars(pattern: str) -> list[Path]:
    from pyspark.find_spark_home import _find_spark_home

    return sorted(Path(_find_spark_home(), "jars").glob(pattern))
