"""What each round of a program did, in a form that a checkpoint's JSON can hold."""

from __future__ import annotations

import base64
import io
import pickle
from typing import Any

# What Spark's own types are made of. A checkpoint can name nothing else, so it can run no code.
PARTS = {
    "builtins": ("bytearray",),
    "datetime": ("date", "datetime", "time", "timedelta", "timezone"),
    "decimal": ("Decimal",),
    "pyspark.sql.types": ("_create_row", "Row"),
}


class _Values(pickle.Unpickler):
    def find_class(self, module: str, name: str) -> Any:
        if name not in PARTS.get(module, ()):
            raise pickle.UnpicklingError(f"{module}.{name}")
        return super().find_class(module, name)


class History:
    """``saved`` is the ``state`` of the run that this one takes over from."""

    def __init__(self, saved: dict[str, Any]) -> None:
        self.messages: list[int] = saved.get("messages", [])
        self.updates: list[int] = saved.get("updates", [])
        self.converged: bool = saved.get("converged", False)
        self._texts: list[str | None] = saved.get("aggregates", [])
        self.aggregates = list(map(_restored, self._texts))

    def state(self) -> dict[str, Any]:
        for values in self.aggregates[len(self._texts) :]:
            self._texts.append(base64.b64encode(pickle.dumps(values, protocol=4)).decode())
        counts = {"messages": self.messages, "updates": self.updates}
        return counts | {"converged": self.converged, "aggregates": self._texts}


def _restored(text: str | None) -> dict[str, Any] | None:
    """None if the checkpoint does not have them, or they are of a user-defined type."""
    try:
        return None if text is None else _Values(io.BytesIO(base64.b64decode(text))).load()
    except pickle.UnpicklingError:
        return None
