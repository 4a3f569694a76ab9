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
    "bootstrap": "diagnostics.uncertainty.bootstrap",
    "cohort_spr": "diagnostics.cross_checks.cohort_spr",
    "compare": "workflow.compare",
    "condition_indices": "diagnostics.uncertainty.condition_indices",
    "correlations": "diagnostics.uncertainty.correlations",
    "earlier_assessments": "diagnostics.cross_checks.earlier_assessments",
    "fit": "assessment.fitting",
    "hindcast": "diagnostics.refits.hindcast",
    "imposed_f": "diagnostics.cross_checks.imposed_f",
    "jitter": "diagnostics.refits.jitter",
    "leave_one_out": "diagnostics.refits.sensitivities",
    "load": "formats.loading",
    "load_results": "formats.results",
    "mcmc": "diagnostics.uncertainty.mcmc",
    "natural_mortality": "diagnostics.cross_checks.natural_mortality",
    "osa_residuals": "diagnostics.residuals.one_step_ahead",
    "plot": "report.plot",
    "plus_group": "diagnostics.cross_checks.plus_group",
    "profile": "diagnostics.uncertainty.profile",
    "project": "management.projection.project",
    "reference_points": "management.reference_points.points",
    "relative_f": "diagnostics.cross_checks.relative_f",
    "retrospective": "diagnostics.refits.retrospective",
    "reweight": "diagnostics.refits.reweighting",
    "runs_tests": "diagnostics.residuals.runs_tests",
    "save": "formats.saving",
    "scenarios": "diagnostics.refits.sensitivities",
    "self_test": "diagnostics.uncertainty.self_test",
    "simulate": "assessment.simulation",
    "weighting_grid": "diagnostics.refits.weighting_grid",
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
