"""Tag shedding from double-tagged fish: retention after t months is p exp(-L t)."""

from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from sca.compiler.kernels import Floats, Value, Values, exp, kernel, log
from sca.estimation.covariance import delta_method, invert
from sca.estimation.estimate import Z_95, Estimate, estimate
from sca.estimation.model import Model
from sca.estimation.parameters import ParameterList
from sca.estimation.problem import Problem
from sca.tables import InputError, did_you_mean, match_name
from sca.tables.errors import refuse_each
from sca.tables.names import quoted
from sca.tagging.auxiliary import names_of, warn_of_unread
from sca.tagging.columns import numbers_of_fish, open_table
from sca.tagging.quantities import ESTIMATED, FAILED, FIXED, ON_BOUND, limits

HIGHEST_LOSS = 10.0


class Recaptures(NamedTuple):
    exposure: Floats  # months in which the tag could be shed
    kept: Floats
    lost: Floats


class SheddingState(NamedTuple):
    parameters: Values  # immediate retention, and loss per month
    reported: Values  # retention at each exposure


@kernel
def forward(data: Recaptures, state: SheddingState) -> None:
    for row in range(len(data.exposure)):
        state.reported[row] = state.parameters[0] * exp(-state.parameters[1] * data.exposure[row])


@kernel
def objective(data: Recaptures, state: SheddingState) -> Value:
    total = 0.0
    for row in range(len(data.exposure)):
        if data.kept[row] > 0.0:
            total -= data.kept[row] * log(state.reported[row])
        if data.lost[row] > 0.0:
            total -= data.lost[row] * log(1.0 - state.reported[row])
    return total


@kernel
def adjoint(data: Recaptures, state: SheddingState, d_state: SheddingState) -> None:
    for row in range(len(data.exposure)):
        d_log_retention = -data.kept[row]
        if data.lost[row] > 0.0:
            d_log_retention += data.lost[row] * state.reported[row] / (1.0 - state.reported[row])
        d_state.parameters[0] += d_log_retention / state.parameters[0]
        d_state.parameters[1] -= d_log_retention * data.exposure[row]


MODEL = Model(
    "the shedding model",
    Recaptures,
    SheddingState,
    forward=forward,
    objective=objective,
    adjoint=adjoint,
    report=forward,
)


@dataclass(frozen=True, eq=False, repr=False)
class Shedding:
    """The fitted retention curve of one tag type."""

    tag_type: str
    converged: bool
    log_likelihood: float
    _problem: str
    _months: np.ndarray
    _data: Recaptures
    _estimate: Estimate
    _covariance: np.ndarray

    def table(self) -> pd.DataFrame:
        """Immediate retention, loss per month, and annual retention exp(-12 L)."""
        fit = self._estimate
        immediate, loss = fit.state.parameters
        value = np.array([immediate, loss, np.exp(-12 * loss)])
        se = delta_method(np.array([[1, 0], [0, 1], [0, -12 * value[2]]]), self._covariance)
        free = np.isin([0, 1, 1], fit.parameters.free)
        status = np.select([np.full(3, not self.converged), ~free, se > 0], [FAILED, FIXED, ESTIMATED], ON_BOUND)
        se = np.where(status == ESTIMATED, se, np.nan)
        lower, upper = limits(value, se, np.array([True, False, True]))
        lower[2], upper[2] = np.exp(-12 * upper[1]), np.exp(-12 * lower[1])
        names = pd.Index(["immediate_retention", "loss_per_month", "annual_retention"], name="parameter")
        return pd.DataFrame(
            {"estimate": value, "se": se, "lower": lower, "upper": upper, "status": status}, index=names
        )

    def retention(self) -> pd.DataFrame:
        """Observed and fitted shares of recaptures that kept the tag, by months at large."""
        data, fitted = self._data, self._estimate.state.reported
        se, n = delta_method(_slopes(data, self._estimate), self._covariance), data.kept + data.lost
        columns = {"months_at_large": self._months, "recaptures": n, "observed": data.kept / n, "fitted": fitted}
        table = pd.DataFrame(columns | {"lower": fitted - Z_95 * se, "upper": np.minimum(fitted + Z_95 * se, 1)})
        return table if self.converged else table.assign(status=FAILED)

    def __repr__(self) -> str:
        lines = [f"Shedding, tag type {quoted(self.tag_type)}", self.table().to_string(na_rep="-"), self._problem]
        return "\n".join(filter(None, lines))


def _slopes(data: Recaptures, fit: Estimate) -> np.ndarray:
    retention = fit.state.reported
    return np.column_stack([retention / fit.state.parameters[0], -retention * data.exposure])


def shedding(
    table: Any,
    tag_type: str | None = None,
    *,
    immediate_retention: float | None = None,
    delay: float = 0.0,
    clock: Literal["tagging", "delay"] = "delay",
    information: Literal["expected", "observed"] = "expected",
) -> Shedding:
    """Fit retention to recaptures that still carried a second tag: months_at_large, both_tags, only_second_tag.

    A stated `immediate_retention` is held fixed. No tag is shed up to `delay` months; after that, time counts from
    the end of the delay or from tagging, as `clock` says. Standard errors use the `information` named.
    """
    if clock not in ("tagging", "delay") or information not in ("expected", "observed"):
        raise InputError('clock must be "tagging" or "delay", and information "expected" or "observed".')
    if not (0 <= delay < np.inf and (immediate_retention is None or 0 < immediate_retention <= 1)):
        raise InputError("Give a delay of 0 or more, and an immediate retention above 0 and at most 1.")
    aliases = {"months_at_large": ("months",), "both_tags": ("both",), "only_second_tag": (), "tag_type": ("group",)}
    data = open_table(table, "table", aliases)
    warn_of_unread(data, list(aliases), "Recaptures are pooled across them.")
    types = names_of(data, "tag_type") if data.has("tag_type") else ["all"] * len(data)
    name = types[0] if tag_type is None and len(set(types)) == 1 else match_name(tag_type or "", types)
    if name is None:
        raise InputError(f"{data.source}: name one of its tag types.{did_you_mean(tag_type or '', types)}")
    data = data.take([each == name for each in types])
    months = data.numbers("months_at_large", minimum=0, maximum=1200)
    kept, lost = numbers_of_fish(data, "both_tags"), numbers_of_fish(data, "only_second_tag")
    refuse_each(
        np.flatnonzero((lost > 0) & (months <= delay) & (immediate_retention == 1)).tolist(),
        lambda row: (
            f"{data.where(row)}: a tag was lost by month {months[row]:g}, when the model allows no loss."
            " Estimate the immediate retention, or shorten the delay."
        ),
        data.source,
    )
    totals = pd.DataFrame({"kept": kept, "lost": lost}).groupby(months).sum().query("kept + lost > 0")
    times = totals.index.to_numpy(float)
    exposure = np.where(times > delay, times - delay * (clock == "delay"), 0.0)
    if not exposure.any() or not totals["kept"].any():
        raise InputError(f"{data.source}: this needs recaptures after month {delay:g}, and some that kept the tag.")
    recaptures = Recaptures(exposure, totals["kept"].to_numpy(float), totals["lost"].to_numpy(float))
    parameters = ParameterList()
    parameters.add(
        ["immediate_retention"], immediate_retention or 0.9, 1e-9, 1.0, fixed=immediate_retention is not None
    )
    parameters.add(["loss_per_month"], 0.01, 0.0, HIGHEST_LOSS)
    fit = estimate(Problem(MODEL, recaptures, {"reported": exposure.shape}, parameters.finish()))
    problem = fit.health.problem
    if not problem and len(np.unique(exposure)) < len(fit.x):
        problem = "Recaptures at one time cannot separate immediate_retention from loss_per_month. Fix the first."
    if not problem and not totals["kept"][exposure > 0].any():
        problem = "No tag outlasted the first time, so loss_per_month has no finite estimate."
    covariance = np.full((2, 2), np.nan) if problem else _covariance(recaptures, fit, information)
    return Shedding(
        name, not problem, -fit.objective, problem and f"{FAILED}. {problem}", times, recaptures, fit, covariance
    )


def _covariance(data: Recaptures, fit: Estimate, information: str) -> np.ndarray:
    covariance, inside = np.zeros((2, 2)), fit.parameters.free[~fit.held]
    if information == "observed":
        covariance[np.ix_(fit.parameters.free, fit.parameters.free)] = fit.covariance
        return covariance
    retention = fit.state.reported
    rows = (retention > 0) & (retention < 1)
    slopes, weight = (
        _slopes(data, fit)[rows][:, inside],
        (data.kept + data.lost)[rows] / (retention * (1 - retention))[rows],
    )
    inverse = invert(slopes.T @ (weight[:, None] * slopes))
    covariance[np.ix_(inside, inside)] = np.nan if inverse is None else inverse
    return covariance
