"""The figures of Ceccarello, Pietracaprina, Pucci and Upfal, on 16 machines of 4 cores."""

from typing import NamedTuple

CORES = 64
WORST_RATIO = 1.4

GRAPHS = {  # Table 1: nodes, edges, diameter
    "roads-USA": (23_947_347, 29_166_673, 55_859_820),
    "roads-CAL": (1_890_815, 2_328_872, 16_485_258),
    "livejournal": (3_997_962, 32_681_189, 9.41),
    "twitter": (41_652_230, 1_468_365_182, 9.07),
}

EDGES = {name: size[1] for name, size in GRAPHS.items()}
EDGES |= {"mesh": 2 * 2048 * 2047, "R-MAT(24)": 16 * 2**24}

MEASURES = ("ratio", "seconds", "rounds", "work")
COMPARISON = {  # Table 2: for each measure, CL-DIAM and Δ-stepping
    "roads-USA": ((1.26, 1.09), (158, 14_982), (74, 11_268), (4.22e8, 1.35e11)),
    "roads-CAL": ((1.25, 1.22), (13, 917), (16, 2_639), (1.70e7, 2.27e9)),
    "mesh": ((1.23, 1.30), (46, 1_239), (70, 2_997), (1.13e8, 1.58e8)),
    "livejournal": ((1.22, 1.10), (19, 74), (7, 42), (1.97e8, 4.81e8)),
    "twitter": ((1.19, 1.32), (236, 601), (5, 35), (4.71e9, 1.20e10)),
    "R-MAT(24)": ((1.33, 1.02), (144, 1_493), (4, 41), (7.45e8, 4.20e9)),
}

INITIAL_DELTA = {"min": 1.0001, "diameter": 2.5}


class Big(NamedTuple):
    name: str
    edges: float
    seconds: float


BIG = {  # Table 3, by family
    "rmat": Big("R-MAT(29)", 16 * 2**29, 6218),
    "roads": Big("roads(32)", 32 * 5.3e7, 14054),
}
