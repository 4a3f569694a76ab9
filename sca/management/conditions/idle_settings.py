"""Settings of reference points and projections that have no effect on the call in hand."""

from collections.abc import Collection

from sca.estimation.health import Check
from sca.management.conditions.assumptions import FutureAssumptions
from sca.stock.settings.analyses.projection import ProjectionSettings
from sca.stock.settings.analyses.reference_points import Conditions


def idle_in_reference_points(assumptions: FutureAssumptions, settings: Conditions) -> list[Check]:
    """A check for each setting that is stated and changes nothing."""
    if settings.recruitment_years and not assumptions.uses_mean_recruitment:
        why = "reference points take their recruits from the stock-recruit curve"
        return [_no_effect("recruitment_years", why, 'recruitment = "mean", to use the mean of those years.')]
    return _recruitment_years_outside_stock(assumptions, settings)


def idle_in_projection(
    assumptions: FutureAssumptions, settings: ProjectionSettings, stated: Collection[str], has_posterior: bool
) -> list[Check]:
    """The same for a projection. `stated` names its own settings, not those it takes over from the reference points."""
    checks = []
    if assumptions.uses_mean_recruitment or settings.recruitment_sd is None:
        checks += _recruitment_years_outside_stock(assumptions, settings)
    elif "recruitment_years" in stated:
        why = "recruits come from the stock-recruit curve, with deviations drawn by recruitment_sd"
        checks.append(_no_effect("recruitment_years", why, 'recruitment = "mean", or no recruitment_sd.'))

    if not settings.parameter_uncertainty:
        if has_posterior:
            why = "with parameter_uncertainty = false, every draw starts from the estimates"
            checks.append(_no_effect("posterior", why, "parameter_uncertainty = true."))
        if settings.recruitment_sd == 0 and "draws" in stated and settings.draws > 1:
            why = "neither parameters nor recruits vary, so all draws are alike"
            checks.append(_no_effect("draws", why, "draws = 1."))
    elif "parameter_uncertainty" in stated and not (assumptions.fit.converged or has_posterior):
        checks.append(_no_effect("parameter_uncertainty", "the fit has no covariance to draw from", "mending the fit."))

    targets = [*settings.interim, *settings.options.values()]
    if "highest_f" in stated and not any(target.catch or target.spr for target in targets):
        finding = (
            "highest_f has no effect on these options: it caps only catch and SPR targets, and none is stated."
            " It still enters the column risk_threshold_as_quota."
        )
        checks.append(Check("highest_f", "look", finding, "a lower F in the options themselves."))
    return checks


def _recruitment_years_outside_stock(assumptions: FutureAssumptions, settings: Conditions) -> list[Check]:
    stock = assumptions.fit.stock
    if settings.recruitment_years is None:
        return []
    first, last = settings.recruitment_years
    if stock.first_year <= first and last <= stock.last_year:
        return []
    finding = (
        f"recruitment_years has no effect outside the stock's years, {stock.first_year}-{stock.last_year}."
        f" Of {first}-{last}, only {assumptions.span(assumptions.recruitment_years)} are used."
    )
    return [Check("recruitment_years", "look", finding, "years within the stock's.")]


def _no_effect(setting: str, why: str, advice: str) -> Check:
    return Check(setting, "look", f"{setting} has no effect: {why}.", advice)
