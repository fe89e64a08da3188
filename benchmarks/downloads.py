"""Getting a real graph's file into the data folder."""

from __future__ import annotations

import shutil
import sys
import urllib.request
from http.client import HTTPException
from pathlib import Path
from typing import Any


class Missing(Exception):
    """The graph's file is not there. The message says how to get it."""


def fetched(graph: dict[str, Any], data: Path) -> Path:
    """The graph's ``file``, from its ``url`` if need be.

    ``sources`` are what the user makes the file from, as ``how`` says.
    """
    path = (data / graph["file"]).absolute()
    if path.exists():
        return path
    how = graph.get("how", f"put {graph['file']} in the folder given by --data")
    try:
        if "url" in graph:
            return _download(graph["url"], path)
        for url in graph.get("sources", ()):
            _download(url, path.with_name(url.rpartition("/")[2]))
    except Missing as error:
        raise Missing(f"{error}; {how}") from None
    raise Missing(how)


def _download(url: str, path: Path) -> Path:
    """The file appears whole, or not at all."""
    if path.exists():
        return path
    print(f"downloading {url}", file=sys.stderr)
    partial = path.with_name(path.name + ".part")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with urllib.request.urlopen(url, timeout=60) as reply, partial.open("wb") as file:
            if reply.headers.get_content_type() == "text/html":
                raise OSError("it is a web page")
            shutil.copyfileobj(reply, file)
            if getattr(reply, "length", None):
                raise OSError("it was cut short")
        return partial.replace(path)
    except (OSError, ValueError, HTTPException) as error:
        raise Missing(f"{url} did not download ({error})") from None
    finally:
        if partial.exists():
            partial.unlink()
