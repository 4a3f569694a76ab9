"""Statistical catch-at-age stock assessment.

Names are imported on first use, so that `import sca` and `sca --help` are quick.
"""

from importlib import import_module
from typing import Any

from sca._version import __version__

# Each public name, and the module that defines it.
_PUBLIC = {
    "Fit": "assessment.fit",
    "InputError": "tables",
    "Stock": "stock",
    "assess": "workflow.assess",
    "bootstrap": "diagnostics.bootstrap",
    "cohort_spr": "diagnostics.cohort_spr",
    "compare": "workflow.compare",
    "condition_indices": "diagnostics.conditioning",
    "correlations": "diagnostics.correlations",
    "earlier_assessments": "diagnostics.earlier",
    "fit": "assessment.fitting",
    "hindcast": "diagnostics.hindcast",
    "imposed_f": "diagnostics.imposed_f",
    "jitter": "diagnostics.jitter",
    "leave_one_out": "diagnostics.sensitivities",
    "load": "formats.loading",
    "load_results": "formats.results",
    "mcmc": "diagnostics.mcmc",
    "natural_mortality": "diagnostics.natural_mortality",
    "osa_residuals": "diagnostics.one_step_ahead",
    "plot": "report.plot",
    "plus_group": "diagnostics.plus_group",
    "profile": "diagnostics.profile",
    "project": "management.projection.project",
    "reference_points": "management.reference_points.points",
    "relative_f": "diagnostics.relative_f",
    "retrospective": "diagnostics.retrospective",
    "reweight": "diagnostics.reweighting",
    "runs_tests": "diagnostics.runs",
    "save": "formats.saving",
    "scenarios": "diagnostics.sensitivities",
    "self_test": "diagnostics.self_test",
    "simulate": "assessment.simulation",
    "weighting_grid": "diagnostics.grid",
    "write_report": "report.assessment.writing",
}
_PACKAGES = ("surveys", "tagging")

__all__ = ["__version__"]
__all__ += [*_PUBLIC, *_PACKAGES]


def __getattr__(name: str) -> Any:
    if name in _PACKAGES:
        return import_module(f"sca.{name}")
    if name not in _PUBLIC:
        raise AttributeError(f"module 'sca' has no attribute {name!r}")
    globals()[name] = getattr(import_module(f"sca.{_PUBLIC[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return __all__
