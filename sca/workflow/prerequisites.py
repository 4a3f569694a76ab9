"""What an analysis may need of a fit. Each function says why the need is not met, or returns "" if it is."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, TypeAlias

if TYPE_CHECKING:
    from sca.assessment.fit import Fit

Obstacle: TypeAlias = Callable[["Fit"], str]

# The shortest peel keeps this many years, because its status is a mean of three.
FEWEST_YEARS_KEPT = 3


def nothing(fit: Fit) -> str:
    return ""


def free_parameters(fit: Fit) -> str:
    return "" if fit.n_parameters else "Every parameter is fixed."


def earlier_assessments(fit: Fit) -> str:
    return "" if fit.stock.analyses.earlier else "The stock file lists none under [analyses.earlier]."


def years_to_peel(fit: Fit) -> str:
    return "" if len(fit.years) > FEWEST_YEARS_KEPT else "There are too few years to peel."


def index_and_years_to_peel(fit: Fit) -> str:
    from sca.diagnostics.refits.hindcast import INDEX_KINDS

    return years_to_peel(fit) or _fitted_data(fit, "index", *INDEX_KINDS)


def index_values(fit: Fit) -> str:
    return _fitted_data(fit, "index values", "index", "index_at_age")


def index_or_tags(fit: Fit) -> str:
    from sca.diagnostics.refits.hindcast import INDEX_KINDS

    return _fitted_data(fit, "index or tag data", *INDEX_KINDS, "tag_f", "tag_returns")


def errors_to_reweight(fit: Fit) -> str:
    from sca.diagnostics.refits.reweighting import SDSR_KINDS

    return _fitted_data(fit, "index values or tag data", *SDSR_KINDS)


def compositions(fit: Fit) -> str:
    return _fitted_data(fit, "compositions", "catch_composition", "discard_composition", "index_composition")


def _fitted_data(fit: Fit, described_as: str, *kinds: str) -> str:
    from sca.diagnostics.shared.named_components import components_called

    fitted_kinds = {fit.assembly.components[name].kind for name in components_called(fit, tag_returns=True)}
    return "" if fitted_kinds.intersection(kinds) else f"The model fits no {described_as}."
