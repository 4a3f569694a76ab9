"""Recruits beside the stock that spawned them, and beside what the model expected."""

import numpy as np

from sca.assessment.fit import Fit
from sca.model.assembly.population import recruitment_lag
from sca.model.processes.recruitment import UNFISHED_RECRUITS, UNFISHED_SSB


def spawners_and_recruits(fit: Fit) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Year classes spawned within the model's years, with their SSB, their recruits and the recruits' errors."""
    lag, (recruits, se) = recruitment_lag(fit.stock), fit.values("recruits")
    count = max(len(fit.years) - lag, 0)
    return fit.years[:count], fit.values("ssb")[0][:count], recruits[lag:], se[lag:]


def expected_curve(fit: Fit, ssb: np.ndarray) -> tuple[str, np.ndarray] | None:
    """The curve's name, and the recruits that it expects from each SSB. None if recruitment is free."""
    form, scale = fit.stock.recruitment.form, fit.state.stock_recruit
    if form == "free":
        return None
    if form == "mean":
        return "Expected recruitment", np.full(len(ssb), scale[UNFISHED_RECRUITS])
    h, depletion = fit.state.parameters[fit.assembly.data.recruitment.steepness], ssb / scale[UNFISHED_SSB]
    if form == "ricker":
        name, share = "Ricker", depletion * (5 * h) ** (1.25 * (1 - depletion))
    else:
        name, share = "Beverton-Holt", 4 * h * depletion / (1 - h + depletion * (5 * h - 1))
    return f"{name} curve, steepness {h:.2f}", scale[UNFISHED_RECRUITS] * share


def recruitment_deviations(fit: Fit) -> np.ndarray | None:
    if fit.stock.recruitment.form == "free":
        return None
    return np.log(fit.state.numbers[:, 0] / fit.state.expected_recruits)
