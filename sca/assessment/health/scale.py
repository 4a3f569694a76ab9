"""Do the data set the size of the stock? If not, F is as unknown as abundance, and there is no status."""

import numpy as np

from sca.assessment.health import f_limits, information, unfished_recruits
from sca.assessment.status import judge, status_years
from sca.estimation.covariance import delta_method, invert
from sca.estimation.estimate import Estimate
from sca.estimation.health import Check, listing
from sca.estimation.problem import Problem
from sca.model.assembly import Assembly
from sca.model.series import F_MEAN, SSB

# Both cut-offs come from simulated stocks with weak data; docs/model.md has the counts.
# With a CV above this on SSB or on recent F, the 95% limits are 50 times apart.
MOST_CV = 1.0
# With a CV above this on recent F, a verdict whose limits take in both the threshold and the target is often wrong.
DOUBTFUL_CV = 0.5
# A parameter on its bound has a say in the scale if 10% more of it would move SSB or F by 1%.
LEAST_ELASTICITY = 0.1
# A limit on the F of earlier years decides the status if lifting it would move log SSB or log F by more than this.
MOST_SHIFT = 0.2
# Data that give under this share of the precision narrow the limits by 5% at most, and so decide nothing.
LEAST_SHARE = 0.1

_MORE_DATA = (
    "more data (an index with contrast, age samples, tag F), a simpler selectivity or a prior on q;"
    " sca profile shows what sSPR the data allow."
)


def scale_checks(assembly: Assembly, estimate: Estimate) -> list[Check]:
    """Whether a converged fit has the evidence for a status.

    Unless the check "scale" passes, the verdict is "unknown". A second check follows if it stands on weak evidence.
    """
    slopes = log_slopes(assembly, estimate)
    scale, (_, f_cv) = _scale(assembly, estimate, slopes), delta_method(slopes, estimate.covariance)
    if scale.status == "pass" and f_cv > DOUBTFUL_CV:
        status = judge(assembly.stock, estimate)
        if status.lower < status.threshold and status.upper > status.target:
            finding = (
                f"The verdict is weak: recent F has a CV of {f_cv:.2g}, and the limits of sSPR,"
                f" {status.lower:.2f}-{status.upper:.2f}, take in both the threshold and the target."
            )
            return [scale, Check("verdict", "look", finding, _MORE_DATA)]
    return [scale]


def _scale(assembly: Assembly, estimate: Estimate, slopes: np.ndarray) -> Check:
    stock = assembly.stock
    if not slopes.any():
        return Check("scale", "pass", "The size of the stock is stated, not estimated.")
    if lack := _missing_information(assembly, estimate, slopes):
        return _unknown(f"{lack}, so penalties and priors alone decide it", _MORE_DATA)
    if limited := _limited_f(assembly, estimate, slopes):
        advice = "checking the units of the catch and the weights; or raise that limit, and see where F goes."
        return _unknown(f"it rests on a bound or on f_ceiling, which decides the F of {limited}", advice)
    ssb_cv, f_cv = delta_method(slopes, estimate.covariance)
    errors = f"CV is {ssb_cv:.2g} for SSB in {stock.last_year} and {f_cv:.2g} for recent F"
    if not max(ssb_cv, f_cv) <= MOST_CV:
        return _unknown(f"the {errors}", _MORE_DATA)
    if names := _bounds_that_set_scale(assembly, estimate, slopes):
        return _unknown(f"it rests on the bound of {listing(names)}", f"a wider bound, or {_MORE_DATA}")
    if _rests_on_runaway_curve(assembly, estimate, slopes):
        height = unfished_recruits.parameter_name(assembly)
        why = f"it rests on a stock-recruit curve whose {height} they do not determine"
        return _unknown(why, unfished_recruits.advice(assembly))
    return Check("scale", "pass", f"The {errors}.")


def _unknown(why: str, advice: str) -> Check:
    return Check("scale", "look", f"The data do not set the stock's scale: {why}.", advice)


def log_slopes(assembly: Assembly, estimate: Estimate) -> np.ndarray:
    """Derivatives by each free parameter of the logs of the last SSB and of mean F over the years of the status."""
    reported, years = estimate.state.reported, status_years(assembly.stock)
    jacobian = estimate.jacobian.reshape(*reported.shape, len(estimate.x))
    values = np.array([[reported[SSB, -1]], [reported[F_MEAN, years].sum()]])
    slopes = np.array([jacobian[SSB, -1], jacobian[F_MEAN, years].sum(axis=0)])
    return np.divide(slopes, values, out=np.zeros_like(slopes), where=values > 0)


def _missing_information(assembly: Assembly, estimate: Estimate, slopes: np.ndarray) -> str:
    """A status takes an amount of fish, a sign of what share of the stock that is, and a sign of recent fishing."""
    least = 1 / MOST_CV**2
    if information.on_amounts(assembly) < least:
        return "no catch is fitted with any precision, nor any index with a known catchability"
    if information.on_recent_f(assembly, estimate) < least:
        year_before = assembly.stock.year_range[status_years(assembly.stock)][0] - 1
        return f"they say next to nothing about F after {year_before}"
    data = [component for component in assembly.components.values() if not component.is_penalty]
    besides_catch = [component for component in data if component.kind not in ("catch", "discards")]
    if not information.adds_precision(assembly, estimate, besides_catch, slopes, LEAST_SHARE):
        return "total catches are the only data that bear on it"
    return ""


def _rests_on_runaway_curve(assembly: Assembly, estimate: Estimate, slopes: np.ndarray) -> bool:
    """A curve that has become a straight line draws F to where the stock just replaces itself.

    The errors there are falsely small, so the data must then set the scale without the help of any penalty.
    """
    if not unfished_recruits.has_run_off(assembly, estimate):
        return False
    penalties = [one for one in assembly.components.values() if one.is_penalty and one.kind != "prior"]
    return not information.errors_without(assembly, estimate, penalties, slopes).max() <= MOST_CV


def _limited_f(assembly: Assembly, estimate: Estimate, slopes: np.ndarray) -> str:
    """The fleets and years whose F is where a limit put it, if the status depends on that."""
    at_lower, at_upper = f_limits.on_bound(assembly, estimate)
    limited = (at_lower | at_upper | f_limits.above_ceiling(assembly, estimate)) & f_limits.matters(estimate)
    if not limited.any():
        return ""
    in_status_years = limited[:, status_years(assembly.stock)].any()
    if in_status_years or not _shift_without_limits(assembly, estimate, limited, slopes) <= MOST_SHIFT:
        return f_limits.fleets_and_years(assembly, limited)
    return ""


def _shift_without_limits(assembly: Assembly, estimate: Estimate, limited: np.ndarray, slopes: np.ndarray) -> float:
    """How far one Newton step moves log SSB or log F once the limits are lifted. Infinite if it leads to no minimum."""
    data, parameters = assembly.data, assembly.parameters
    weights = np.where(np.arange(len(data.weights)) == data.penalties.ceiling_component, 0.0, data.weights)
    problem = Problem(assembly.model, data._replace(weights=weights), assembly.shapes, parameters)
    moving = ~estimate.held | np.isin(parameters.free, data.fishery.log_f[limited])
    inverse = invert(problem.curvature(estimate.x)[0][np.ix_(moving, moving)])
    if inverse is None:
        return np.inf
    return float(np.abs(slopes[:, moving] @ inverse @ problem.gradient(estimate.x)[1][moving]).max())


def _bounds_that_set_scale(assembly: Assembly, estimate: Estimate, slopes: np.ndarray) -> list[str]:
    """Amounts and rates on a bound that, were they not held there, would take a CV past the limit."""
    parameters, covariance, names = assembly.parameters, estimate.covariance, []
    for held in np.flatnonzero(estimate.on_bound):
        if parameters.scales[parameters.free[held]] != "log":
            continue
        # The others follow the held parameter along this direction. Freed, it adds slope^2 / curvature to a variance.
        direction = -covariance @ estimate.hessian[:, held]
        direction[held] = 1.0
        slope, curvature = np.abs(slopes @ direction).max(), estimate.hessian[held] @ direction
        if slope > LEAST_ELASTICITY and slope**2 > MOST_CV**2 * curvature:
            names.append(parameters.free_names[held])
    return names
