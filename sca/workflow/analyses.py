"""Which analyses an assessment runs, and with what settings."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial

from sca.assessment.analysis import Analysis
from sca.assessment.fit import Fit
from sca.diagnostics.cross_checks.cohort_spr import cohort_spr
from sca.diagnostics.cross_checks.earlier_assessments import earlier_assessments
from sca.diagnostics.cross_checks.imposed_f import imposed_f
from sca.diagnostics.cross_checks.plus_group import plus_group
from sca.diagnostics.cross_checks.relative_f import relative_f
from sca.diagnostics.refits.hindcast import INDEX_KINDS, hindcast
from sca.diagnostics.refits.jitter import jitter
from sca.diagnostics.refits.retrospective import retrospective
from sca.diagnostics.refits.reweighting import SDSR_KINDS, reweight
from sca.diagnostics.refits.sensitivities import leave_one_out, scenarios
from sca.diagnostics.refits.weighting_grid import weighting_grid
from sca.diagnostics.residuals.one_step_ahead import osa_residuals
from sca.diagnostics.residuals.runs_tests import runs_tests
from sca.diagnostics.shared.named_components import components_called
from sca.diagnostics.uncertainty.bootstrap import bootstrap
from sca.diagnostics.uncertainty.condition_indices import condition_indices
from sca.diagnostics.uncertainty.correlations import correlations
from sca.diagnostics.uncertainty.mcmc import mcmc
from sca.diagnostics.uncertainty.profile import profile
from sca.diagnostics.uncertainty.self_test import self_test
from sca.management.projection.project import project
from sca.management.reference_points.points import reference_points
from sca.stock import Stock
from sca.tables import InputError, did_you_mean, match_name

PEELS = 5
# The shortest peel keeps this many years, as its status is a mean of three.
_LEAST_YEARS = 3
_COMPOSITION_KINDS = ("catch_composition", "discard_composition", "index_composition")
_PROFILED = {None: "sSPR", "sspr_3yr": "3-year sSPR", "sspr": "sSPR", "ssb": "SSB", "f_oldest": "oldest F"}
# What the stock file and the commands call some of the steps.
_OTHER_NAMES = {
    "projection": "project",
    "grid": "weighting_grid",
    "earlier": "earlier_assessments",
    "osa": "osa_residuals",
}


@dataclass(frozen=True)
class PlannedAnalysis:
    """`run` takes the fit, and any of `seed`, `executor` and `progress`. `obstacle` says why it cannot apply."""

    title: str
    run: Callable[..., Analysis]
    by_default: bool = True
    obstacle: Callable[[Fit], str] = lambda fit: ""
    needs_convergence: bool = True


def _needs(what: str, *kinds: str) -> Callable[[Fit], str]:
    def obstacle(fit: Fit) -> str:
        found = any(fit.assembly.components[name].kind in kinds for name in components_called(fit, tag_returns=True))
        return "" if found else f"The model fits no {what}."

    return obstacle


def _needs_parameters(fit: Fit) -> str:
    return "" if fit.n_parameters else "Every parameter is fixed."


def steps(stock: Stock) -> dict[str, PlannedAnalysis]:
    """By name, in the order of the report."""
    settings, peels = stock.analyses, min(PEELS, len(stock.year_range) - _LEAST_YEARS)
    too_short = "There are too few years to peel." * (peels < 1)
    needs_index, needs_index_or_tags = (
        _needs("index", *INDEX_KINDS),
        _needs("index or tag data", *INDEX_KINDS, "tag_f", "tag_returns"),
    )
    unlisted = "The stock file lists none under [analyses.earlier]." * (not settings.earlier)
    profiles = {
        f"profile_{target}" if number else "profile": PlannedAnalysis(
            f"Profile of {_PROFILED.get(target, target)}", partial(profile, target=target), obstacle=_needs_parameters
        )
        for number, target in enumerate(dict.fromkeys(settings.profile.targets or [None]))
    }
    return {
        "earlier_assessments": PlannedAnalysis(
            "Earlier assessments", earlier_assessments, obstacle=lambda fit: unlisted
        ),
        "runs_tests": PlannedAnalysis("Runs tests", runs_tests),
        "osa_residuals": PlannedAnalysis("One-step-ahead residuals", osa_residuals),
        "reweight": PlannedAnalysis(
            "Reweighting by SDSR", reweight, obstacle=_needs("index values or tag data", *SDSR_KINDS)
        ),
        "francis": PlannedAnalysis(
            "Francis weights", partial(reweight, method="francis"), obstacle=_needs("compositions", *_COMPOSITION_KINDS)
        ),
        "retrospective": PlannedAnalysis(
            "Retrospective", partial(retrospective, peels=peels), obstacle=lambda fit: too_short
        ),
        "hindcast": PlannedAnalysis(
            "Hindcast", partial(hindcast, peels=peels), obstacle=lambda fit: too_short or needs_index(fit)
        ),
        "jitter": PlannedAnalysis("Jitter", jitter, obstacle=_needs_parameters),
        "self_test": PlannedAnalysis("Simulation self-test", self_test, by_default=False, obstacle=_needs_parameters),
        "leave_one_out": PlannedAnalysis("Leave one out", leave_one_out, obstacle=needs_index_or_tags),
        "scenarios": PlannedAnalysis("Scenarios", scenarios, by_default=bool(stock.scenarios)),
        "weighting_grid": PlannedAnalysis(
            "Weighting grid", weighting_grid, by_default=bool(settings.grid.model_fields_set)
        ),
        "plus_group": PlannedAnalysis("Plus group", plus_group),
        "imposed_f": PlannedAnalysis("F on old fish", imposed_f),
        "relative_f": PlannedAnalysis(
            "Relative F", relative_f, obstacle=_needs("index values", "index", "index_at_age")
        ),
        "cohort_spr": PlannedAnalysis("Cohort SPR", cohort_spr),
        **profiles,
        "correlations": PlannedAnalysis("Correlations", correlations, obstacle=_needs_parameters),
        # These say why a fit failed, so a failed fit needs them most.
        "condition_indices": PlannedAnalysis("Condition indices", condition_indices, True, _needs_parameters, False),
        "mcmc": PlannedAnalysis("MCMC", mcmc, by_default=settings.mcmc is not None, obstacle=_needs_parameters),
        "bootstrap": PlannedAnalysis("Bootstrap", bootstrap, by_default=False, obstacle=_needs_parameters),
        "reference_points": PlannedAnalysis("Reference points", reference_points),
        "project": PlannedAnalysis("Projections", project, by_default=settings.projection is not None),
    }


def choose(known: dict[str, PlannedAnalysis], add: Iterable[str], skip: Iterable[str]) -> set[str]:
    """A name outranks "all", so skipping all and adding one runs just that one."""
    added, skipped = _names(known, add), _names(known, skip)
    for name in sorted(added & skipped):
        raise InputError(f'"{name}" is both added and skipped. Give it once.')
    usual = {name for name, step in known.items() if step.by_default or "all" in added}
    return (added if "all" in skipped else usual | added) - skipped


def _names(known: dict[str, PlannedAnalysis], given: Iterable[str]) -> set[str]:
    names = set()
    for name in [given] if isinstance(given, str) else given:
        if (match := match_name(name, [*known, *_OTHER_NAMES, "all"])) is None:
            raise InputError(f'There is no analysis "{name}".{did_you_mean(name, known)}')
        names.add(_OTHER_NAMES.get(match, match))
    return names | {name for name in known if name.startswith("profile_") and "profile" in names}
