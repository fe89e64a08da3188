"""What one call has from start to end, and leaving things as they were."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from vertexprog.runtime.attempts import Attempts, current
from vertexprog.runtime.installs import import_errors
from vertexprog.runtime.options import CheckedOptions
from vertexprog.runtime.progress import Progress, progress_for
from vertexprog.runtime.run import Run
from vertexprog.spark.session import is_spark_frame, is_submitted

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

    from vertexprog.runtime.spark_call import SparkCall


class Call:
    """Made by ``running``. Whatever enters ``stack`` is undone when the call ends."""

    def __init__(
        self,
        options: CheckedOptions,
        run: Run,
        progress: Progress,
        stack: ExitStack,
        attempts: Attempts,
    ) -> None:
        self.options, self.run, self.progress, self.stack = options, run, progress, stack
        self.attempts = attempts
        self.wants_frames = False  # the graph was a Spark DataFrame, and the engine is left to us
        self._session: SparkCall | None = None

    def spark(self, caller: SparkSession | None = None) -> SparkCall:
        """The call's Spark session, which starts on first use unless the ``caller`` has one."""
        if self._session is None:
            from vertexprog.runtime.spark_call import borrow_session
            from vertexprog.spark.databricks import checkpoint_folder

            options = self.options
            if options.checkpoint_dir:
                options = replace(options, checkpoint_dir=checkpoint_folder(options.checkpoint_dir))
            self.run.begin("starting Spark")
            session = borrow_session(options, self.run, caller)
            self._session = self.stack.enter_context(session)
        return self._session

    def handed(self, table: Any) -> Any:
        """A table of the vertices or the edges, of a kind that does not depend on the engine."""
        if not self.wants_frames or is_spark_frame(table):
            return table
        from vertexprog.spark.transfer import to_spark

        frame = to_spark(self.spark().workspace.caller, table)
        for field in table.schema:
            if field.metadata:
                values = {key.decode(): value.decode() for key, value in field.metadata.items()}
                frame = frame.withMetadata(field.name, values)
        return frame

    def _writer_of(self, path: str) -> Any:
        """The session that writes to ``path``; None if this process does."""
        from vertexprog.io.files import local_path

        if self._session is not None or local_path(path) is None or is_submitted():
            return self.spark().spark
        return None

    def _may_replace(self, path: str) -> bool:
        return self.options.overwrite or path in self.attempts.written

    def check_output(self, path: str | None) -> None:
        """Raise now if ``path`` could not be written later."""
        if path is not None:
            from vertexprog.io.write import check_output

            check_output(path, self._may_replace(path), self._writer_of(path))

    def write(self, content: Any, path: str | None) -> None:
        """Write a table or a text, if there is a path."""
        if path is not None:
            from vertexprog.io.write import misnamed, write_table, write_text

            self.run.begin("writing")
            if is_spark_frame(content):  # the call's own settings may be what lets it write there
                content = self.spark().workspace.adopt(content)
            writer: Any = write_text if isinstance(content, str) else write_table
            writer(content, path, self._may_replace(path), self._writer_of(path))
            self.attempts.written.add(path)
            if note := misnamed(path, isinstance(content, str)):
                self.progress.note(note)


@contextmanager
def running(options: CheckedOptions, timeout: float | None = None) -> Iterator[Call]:
    """One attempt of a call. Only a function that is ``recovering`` makes more than one."""
    progress, attempts = progress_for(options.quiet), current.get(None) or Attempts()
    run = Run([progress.update], timeout, started=attempts.started, mismatched=attempts.mismatched)
    with import_errors(), run.interruptible(), ExitStack() as stack:
        stack.callback(progress.close)
        yield Call(options, run, progress, stack, attempts)
