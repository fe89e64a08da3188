"""Ready algorithms, each a short vertex program on the public API.

Each takes a GraphFrame, or ``vertices`` and ``edges``, and any option of ``run_program``. Its
result is that function's, with new columns in its ``vertices``. The engine is "sql" by default.
"""

from vertexprog.programs.bfs import bfs
from vertexprog.programs.components import components
from vertexprog.programs.core_numbers import core_numbers
from vertexprog.programs.label_propagation import label_propagation
from vertexprog.programs.pagerank import pagerank
from vertexprog.programs.shortest_paths import shortest_paths

__all__ = ["bfs", "components", "core_numbers", "label_propagation", "pagerank", "shortest_paths"]
