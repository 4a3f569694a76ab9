"""Settings of reference points and projections that have no effect on the call in hand."""

from collections.abc import Collection

from sca.estimation.health import Check
from sca.management.conditions.future_conditions import Outlook
from sca.stock.settings.analyses.projection import ProjectionSettings
from sca.stock.settings.analyses.reference_points import Conditions


def idle_in_reference_points(outlook: Outlook, settings: Conditions) -> list[Check]:
    """A look for each setting that is stated and changes nothing."""
    if settings.recruitment_years and outlook.form != "mean":
        cure = 'recruitment = "mean", to use the mean of those years.'
        return [_idle("recruitment_years", "reference points take their recruits from the stock-recruit curve", cure)]
    return _years_outside(outlook, settings)


def idle_in_projection(
    outlook: Outlook, settings: ProjectionSettings, stated: Collection[str], has_posterior: bool
) -> list[Check]:
    """The same for a projection. `stated` names its own settings, not those it takes over from the reference points."""
    found = []
    if outlook.form == "mean" or settings.recruitment_sd is None:
        found += _years_outside(outlook, settings)
    elif "recruitment_years" in stated:
        why = "recruits come from the stock-recruit curve, with deviations drawn by recruitment_sd"
        found.append(_idle("recruitment_years", why, 'recruitment = "mean", or no recruitment_sd.'))
    if not settings.parameter_uncertainty:
        if has_posterior:
            why = "with parameter_uncertainty = false, every draw starts from the estimates"
            found.append(_idle("posterior", why, "parameter_uncertainty = true."))
        if settings.recruitment_sd == 0 and "draws" in stated and settings.draws > 1:
            found.append(_idle("draws", "neither parameters nor recruits vary, so all draws are alike", "draws = 1."))
    elif "parameter_uncertainty" in stated and not (outlook.fit.converged or has_posterior):
        found.append(_idle("parameter_uncertainty", "the fit has no covariance to draw from", "mending the fit."))
    targets = [*settings.interim, *settings.options.values()]
    if "highest_f" in stated and not any(target.catch or target.spr for target in targets):
        finding = "highest_f has no effect but on risk_threshold_as_quota: it caps only catch and SPR targets."
        found.append(Check("highest_f", "look", finding, "a lower F in the options themselves."))
    return found


def _years_outside(outlook: Outlook, settings: Conditions) -> list[Check]:
    stock = outlook.fit.stock
    first, last = settings.recruitment_years or stock.years
    if stock.first_year <= first and last <= stock.last_year:
        return []
    finding = (
        f"recruitment_years has no effect outside the stock's years, {stock.first_year}-{stock.last_year}."
        f" Of {first}-{last}, only {outlook.span(outlook.recruitment_years)} are used."
    )
    return [Check("recruitment_years", "look", finding, "years within the stock's.")]


def _idle(setting: str, why: str, cure: str) -> Check:
    return Check(setting, "look", f"{setting} has no effect: {why}.", cure)
