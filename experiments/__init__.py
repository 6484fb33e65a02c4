"""The paper's figures and baselines. This package imports nothing by itself.

Each figure is a module of `figures` with three functions: `measure(study)` makes its tables,
and `judge(tables)` and `draw(tables, figure)` read nothing but those.
"""

FIGURES = (
    "contraction",
    "threshold",
    "counting",
    "micro-factor",
    "allocation",
    "scores",
    "ranking",
    "utility",
    "connectivity",
    "surface",
    "drift",
    "scaling",
    "stability",
)

ORDERING_FIGURES = ("allocation", "scores", "stability")
"""Those that judge an order of the configured partitions."""
