"""The weighted diameter of huge graphs, estimated or exact, on one machine or on Spark."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from vertexprog._version import __version__
from vertexprog.errors import InputError, SetupError, VertexprogError, VertexprogWarning

if TYPE_CHECKING:
    from vertexprog import generators, programs
    from vertexprog.api import (
        Supersteps,
        VertexProgram,
        cl_diam,
        closeness,
        cluster,
        components,
        diameter,
        distances,
        eccentricities,
        generate,
        lower_bound,
        radius,
        rand,
        run_program,
        sssp,
    )

__all__ = [
    "InputError",
    "SetupError",
    "Supersteps",
    "VertexProgram",
    "VertexprogError",
    "VertexprogWarning",
    "__version__",
    "cl_diam",
    "closeness",
    "cluster",
    "components",
    "diameter",
    "distances",
    "eccentricities",
    "generate",
    "generators",
    "lower_bound",
    "programs",
    "radius",
    "rand",
    "run_program",
    "sssp",
]


def __getattr__(name: str) -> Any:
    """Import on first use, so that ``--help`` and the executors load only what they need."""
    if name not in __all__:
        raise AttributeError(f"module 'vertexprog' has no attribute {name!r}")
    from vertexprog.runtime.installs import import_errors

    with import_errors():
        if name in ("generators", "programs"):
            return import_module(f"vertexprog.{name}")
        return getattr(import_module("vertexprog.api"), name)


def __dir__() -> list[str]:
    return __all__
