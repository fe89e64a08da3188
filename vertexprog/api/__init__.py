"""The public functions. Each checks its arguments, calls an algorithm and presents the result.

``graph`` is a path, a spec such as ``"mesh:512"``, a recipe from ``generators``, or an object:
see docs/reference.md. Arcs are followed if the input declares them, unless ``directed`` says
otherwise. An explicit ``weight=None`` counts hops. Of parallel edges the lightest counts, and loops
are ignored. With ``largest_component``, the other components are dropped first. The diameter is the
largest finite distance in any component. Bad input raises ``InputError``.
"""

from vertexprog.api.clustering import cl_diam, cluster
from vertexprog.api.diameters import diameter
from vertexprog.api.distance_distribution import distances
from vertexprog.api.eccentricity import eccentricities, radius
from vertexprog.api.generating import generate
from vertexprog.api.per_vertex import closeness, components
from vertexprog.api.programs import run_program
from vertexprog.api.shortest_paths import lower_bound, sssp
from vertexprog.pregel.program import VertexProgram
from vertexprog.pregel.randomness import rand
from vertexprog.pregel.supersteps import Supersteps

__all__ = [
    "Supersteps",
    "VertexProgram",
    "cl_diam",
    "closeness",
    "cluster",
    "components",
    "diameter",
    "distances",
    "eccentricities",
    "generate",
    "lower_bound",
    "radius",
    "rand",
    "run_program",
    "sssp",
]
