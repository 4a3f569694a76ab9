"""From ordinary residuals, which estimation has shrunk and correlated, to errors of prediction.

The model is taken as linear about its estimates, and a Kalman filter on the parameters reads one family of data year by
year, starting from what the penalties and the other family say. These are the recursive residuals of Brown, Durbin and
Evans (1975).
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_triangular

from sca.assessment.fit import Fit
from sca.assessment.predictions import CompositionFit, LognormalFit
from sca.assessment.simulation import is_logistic_normal
from sca.estimation.problem import Problem

# Two guesses at what is known of a parameter before any data, as an sd on the scale of estimation. An observation
# whose prediction depends on the guess only serves to set a parameter, and has no residual.
_VAGUE_SDS = (30.0, 100.0)
_SAME_SPREAD = 1.05


class _Linear(NamedTuple):
    """Flat. `slopes` holds how far each residual falls as each parameter rises."""

    years: np.ndarray
    residuals: np.ndarray
    slopes: np.ndarray


def innovations(fit: Fit, ordinary: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    """`ordinary` holds residuals that would be independent at the true parameters, with NaN where there are none."""
    names, found = fit.assembly.parameters.free_names, {name: z.copy() for name, z in ordinary.items()}
    is_error = np.array([name.startswith(("extra_sd.", "dispersion.")) for name in names], bool)
    used = np.flatnonzero(~fit.estimate.held & ~is_error)
    if not len(used) or not ordinary:
        return found
    families: dict[str, dict[str, _Linear]] = {}
    for family, field in (("lognormal", "totals"), ("composition", "proportions")):
        if members := [name for name in ordinary if fit.assembly.components[name].family == family]:
            jacobian = fit.problem().jacobian(fit.estimate.x, field)[:, used]
            jacobian = jacobian.reshape(*getattr(fit.state, field).shape, -1)
            families[family] = {name: _linearised(fit.predictions[name], ordinary[name], jacobian) for name in members}
    penalties = _penalties(fit, used)
    for family, parts in families.items():
        rest = [part for other in families if other != family for part in families[other].values()]
        information = penalties[0] + sum(part.slopes.T @ part.slopes for part in rest)
        gradient = penalties[1] - sum(part.slopes.T @ part.residuals for part in rest)
        linear = _Linear(*map(np.concatenate, zip(*parts.values(), strict=True)))
        (_, narrow), (errors, wide) = (_filter(linear, information, gradient, sd) for sd in _VAGUE_SDS)
        errors[wide > _SAME_SPREAD * narrow] = np.nan
        ends = np.cumsum([len(part.years) for part in parts.values()])
        for name, values in zip(parts, np.split(errors, ends[:-1]), strict=True):
            found[name][~np.isnan(ordinary[name])] = values
    return found


def _linearised(one: LognormalFit | CompositionFit, z: np.ndarray, jacobian: np.ndarray) -> _Linear:
    known, jacobian = ~np.isnan(z), jacobian[one.component.rows]
    if isinstance(one, LognormalFit):
        slopes = jacobian / ((one.predicted + one.offset) * one.sd)[:, None]
    else:
        slopes = (_contrast_slopes if is_logistic_normal(one) else _count_slopes)(one, jacobian[:, : z.shape[1]])
    return _Linear(one.component.years[np.nonzero(known)[0]], z[known], slopes[known])


def _older(values: np.ndarray) -> np.ndarray:
    """For each age, the sum over those above it."""
    sums = np.zeros(values.shape)
    sums[:, :-1] = np.cumsum(values[:, :0:-1], axis=1)[:, ::-1]
    return sums


def _count_slopes(one: CompositionFit, jacobian: np.ndarray) -> np.ndarray:
    """Each age is binomial among the fish that the younger ages have left."""
    observed, own = one.component.observed, one.predicted
    older = np.maximum(_older(own), 1e-300)
    fish = one.effective_size[:, None] * (observed + _older(observed))
    log_odds = jacobian / own[..., None] - _older(jacobian) / older[..., None]
    return log_odds * (np.sqrt(fish * own * older) / (own + older))[..., None]


def _contrast_slopes(one: CompositionFit, jacobian: np.ndarray) -> np.ndarray:
    """Each age's log is set against the mean of the older ones that were seen."""
    seen = one.component.observed > 0
    logs, count = jacobian * (seen / one.predicted)[..., None], np.maximum(_older(seen), 1)
    scale = np.sqrt(count / (count + 1) * one.size[:, None]) / one.dispersion
    return (logs - _older(logs) / count[..., None]) * scale[..., None]


def _penalties(fit: Fit, used: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The information and the gradient of the penalties and priors alone."""
    assembly, x = fit.assembly, fit.estimate.x
    weights = np.array([one.weight * (one.family == "penalty") for one in assembly.components.values()])
    problem = Problem(assembly.model, assembly.data._replace(weights=weights), assembly.shapes, assembly.parameters)
    values, vectors = np.linalg.eigh(problem.curvature(x)[0][np.ix_(used, used)])
    # A penalty on a result can curve downwards in some directions. It says nothing along those.
    vectors, values = vectors[:, values > 1e-8], values[values > 1e-8]
    return (vectors * values) @ vectors.T, vectors @ (vectors.T @ problem.gradient(x)[1][used])


def _filter(linear: _Linear, information: np.ndarray, gradient: np.ndarray, vague_sd: float) -> np.ndarray:
    """Two rows: the standardised errors, and the sd of each prediction over that of its observation."""
    values, vectors = np.linalg.eigh(information)
    covariance = (vectors / (np.maximum(values, 0) + vague_sd**-2)) @ vectors.T
    shift, found = -covariance @ gradient, np.empty((2, len(linear.years)))
    for year in np.unique(linear.years):
        now = np.flatnonzero(linear.years == year)
        slopes = linear.slopes[now]
        shared = slopes @ covariance
        root = np.linalg.cholesky(np.eye(len(now)) + shared @ slopes.T)
        errors = solve_triangular(root, linear.residuals[now] - slopes @ shift, lower=True)
        gain = solve_triangular(root, shared, lower=True)
        shift, covariance = shift + gain.T @ errors, covariance - gain.T @ gain
        found[:, now] = errors, root.diagonal()
    return found
