"""Reading files on this machine, in whichever format they turn out to have."""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

from vertexprog.graph.edges import ReadOptions
from vertexprog.graph.stream import UNWATCHED, EdgeStream, Watch
from vertexprog.io import formats, partitions
from vertexprog.io.archives import unpacked
from vertexprog.io.files import File
from vertexprog.io.refusals import check_not_empty, empty, explored
from vertexprog.io.text.decoding import Head, read_head

TRIED_WHOLE_BYTES = 4 << 20  # a larger input is not read again to try each reading of a doubt


def _on_disk(name: str) -> File | None:
    return File(name) if os.path.isfile(name) else None


class FileInput:
    """The parts of a graph, out of any archives. ``find`` fetches a file that goes with them."""

    def __init__(
        self,
        files: Sequence[File],
        find: Callable[[str], File | None] = _on_disk,
        watch: Watch = UNWATCHED,
    ) -> None:
        groups = [unpacked(file, watch) for file in files]
        self._files, self._find = [data for data, *_ in groups], find
        self._beside = {side.name: side for _, *sides in groups for side in sides}

    def stream(self, options: ReadOptions, watch: Watch = UNWATCHED) -> EdgeStream:
        return explored(partial(self.read, watch=watch), options, *self.stand_in())

    def stand_in(self) -> tuple[Callable[[ReadOptions], object], bool]:
        """What tries the readings of a doubt, and whether it reads the whole input."""
        small = sum(file.size for file in self._files) <= TRIED_WHOLE_BYTES
        return (self.read if small else self._read_start), small

    def _read_start(self, options: ReadOptions) -> None:
        """Read the first lines as if there were no more."""
        files, head = self._first_head(options)
        if head.lines:
            start = files[0].start(1 << 18)
            FileInput([File(head.name, start[: start.rfind(b"\n") + 1])]).read(options)

    def read(self, options: ReadOptions, watch: Watch = UNWATCHED) -> EdgeStream:
        """The graph, or the first doubt."""
        files, head = self._first_head(options)
        format = formats.detect(head)
        if hasattr(format, "layout"):
            from vertexprog.io.text.lines import stream_lines

            if "edgelist" in format.NAMES:
                partitions.check_text(files, head)
            layout, listed = format.layout(head), None
            if name := layout.vertex_file:
                listed = self._beside.get(name) or self._find(name)
            edges = stream_lines(files, head, layout, listed and unpacked(listed)[0], watch)
            if edges is None:
                return self.read(replace(options, header=False), watch)
        elif hasattr(format, "as_csv"):
            inner = None if options.format in format.NAMES else options.format
            rules = replace(options, format=inner, sheet=None, separator=",", encoding="utf-8")
            edges = FileInput([format.as_csv(files, options.sheet)]).read(rules, watch)
            edges.reading = replace(edges.reading, format=format.NAMES[0])
        else:
            edges = format.read(files, head, watch)
        check_not_empty(head.name, edges.records, edges.vertices)
        return edges

    def _first_head(self, options: ReadOptions) -> tuple[Sequence[File], Head]:
        """The parts from the first that is not empty, and its head."""
        for index, file in enumerate(self._files):
            if not (head := read_head(file, options)).is_empty:
                return self._files[index:], head
        raise empty(self._files[0].name)

    def estimate_records(self, options: ReadOptions) -> int:
        """Roughly how many edges the files hold, from their start and their size."""
        files, head = self._first_head(options)
        format = formats.detect(head)
        if hasattr(format, "count"):
            return int(format.count(files, head))
        if head.whole and len(files) == 1:
            return len(head.lines)
        expansion = 4 if files[0].is_compressed() else 1  # usual for text that is mostly digits
        stored = expansion * sum(file.size for file in files)
        return stored * len(head.lines) // (1 + sum(len(line) + 1 for line in head.lines))
