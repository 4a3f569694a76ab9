"""The figures of a fit and of its analyses, and the assessment report."""

from importlib import import_module

# Each module registers its figures on import. A result's first kind is its default.
FIGURE_MODULES: list[str] = [
    # One line for each file in this folder that holds figures.
    "fit_status",
    "fit_data",
    "fit_totals",
    "fit_compositions",
    "fit_tag_returns",
    "fit_population",
    "fit_fishing",
    "compared_runs",
    "reference_points",
    "projection",
    "mcmc",
    "identifiability",
    "review",
    "retrospective",
    "sensitivities",
    "weighting",
    "profile",
    "jitter",
    "residual_tests",
    "hindcast",
    "replicates",
]

for _module in FIGURE_MODULES:
    import_module(f"{__name__}.{_module}")
