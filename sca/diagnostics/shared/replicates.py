"""Refitting to many simulated data sets, keeping only a few numbers from each."""

from collections.abc import Mapping
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

from sca.assessment.fit import Fit, series_names, series_units
from sca.assessment.intervals import limits
from sca.assessment.optimum.best_minimum import find_best
from sca.assessment.predictions import CompositionFit, LognormalFit
from sca.assessment.simulation import data_observing, draw
from sca.estimation.batch import Failure, Progress, check_whole, random_stream, run_batch
from sca.estimation.health import Check
from sca.model.assembly import Assembly
from sca.model.series import SHARES
from sca.tables import InputError, did_you_mean

if TYPE_CHECKING:
    from sca.assessment.tag_returns import TagReturnFit

MOST_REPLICATES = 100_000
# With more failures than this share, those that converged may not speak for the rest.
_FEW_FAILURES, _MANY_FAILURES = 0.02, 0.2


class _Outcome(NamedTuple):
    series: np.ndarray
    parameters: np.ndarray
    covered: np.ndarray


@dataclass(frozen=True)
class _Replicate:
    """Everything that a worker needs: far less than a Fit."""

    assembly: Assembly
    predictions: Mapping[str, LognormalFit | CompositionFit]
    tags: "TagReturnFit | None"
    x: np.ndarray
    truth: np.ndarray
    is_share: np.ndarray
    seed: int

    def __call__(self, number: int) -> _Outcome | Failure:
        drawn = draw(self.predictions, self.tags, random_stream(self.seed, number))
        assembly = replace(self.assembly, data=data_observing(self.assembly, drawn))
        best = find_best(assembly, assembly.problem(), self.x)
        if best is None:
            return Failure("The objective is not finite.")
        found = Fit(assembly, best).estimate  # judged as any fit is
        if not found.converged:
            return Failure(found.health.problem)
        values, covered = found.state.reported, np.empty(self.truth.shape, bool)
        for is_share in (False, True):
            rows = self.is_share == is_share
            lower, upper = limits(values[rows], found.reported_se[rows], is_share)
            covered[rows] = (lower <= self.truth[rows]) & (self.truth[rows] <= upper)
        return _Outcome(values, found.state.parameters, covered)


@dataclass(frozen=True, repr=False)
class Replicates:
    """Arrays have a row for each replicate that converged, and `numbers` says which that is."""

    fit: Fit
    numbers: np.ndarray
    series: np.ndarray  # replicate by series by year
    parameters: np.ndarray  # on the scale of estimation
    coverage: np.ndarray  # series by year: the share of 95% intervals that hold the fit's own value
    failures: dict[int, str]

    def draws(self, name: str) -> pd.DataFrame:
        names = series_names(self.fit.stock)
        if name not in names:
            raise InputError(f'There is no series "{name}".{did_you_mean(name, names)}')
        labels = pd.Index(self.numbers, name="replicate"), pd.Index(self.fit.years, name="year")
        return pd.DataFrame(self.series[:, names.index(name)].astype(float), *labels)

    def by_series(self, columns: Mapping[str, np.ndarray]) -> pd.DataFrame:
        """A tidy table of arrays that are series by year."""
        stock = self.fit.stock
        index = pd.MultiIndex.from_product([series_names(stock), self.fit.years], names=["series", "year"])
        table = pd.DataFrame({name: values.ravel() for name, values in columns.items()}, index).reset_index()
        table = table.assign(replicates_used=len(self.numbers), unit=table["series"].map(series_units(stock)))
        return table[~np.isnan(self.fit.state.reported.ravel())].reset_index(drop=True)

    def failures_table(self) -> pd.DataFrame:
        return pd.DataFrame(list(self.failures.items()), columns=["replicate", "problem"])

    def check(self, name: str) -> Check:
        failed, total = len(self.failures), len(self.failures) + len(self.numbers)
        if not failed:
            return Check(f"{name} refits", "pass", f"All {total:,} replicates converged.")
        finding = f"{failed:,} of {total:,} replicates did not converge, and are left out of every summary."
        if failed <= _FEW_FAILURES * total:
            return Check(f"{name} refits", "pass", finding)
        advice = "those left out are often the extremes, so read the intervals as too narrow."
        return Check(f"{name} refits", "fail" if failed > _MANY_FAILURES * total else "look", finding, advice)


def refit_simulated(
    fit: Fit, replicates: int, seed: int, executor: Executor | None, progress: Progress | None, label: str
) -> Replicates:
    check_whole("replicates", replicates, 2, MOST_REPLICATES)
    random_stream(seed)
    truth = fit.state.reported
    job = _Replicate(
        fit.assembly,
        fit.predictions,
        fit.tag_fit,
        fit.estimate.x,
        truth,
        np.isin(series_names(fit.stock), SHARES),
        seed,
    )
    series = np.empty((replicates, *truth.shape), np.float32)
    parameters = np.empty((replicates, len(fit.state.parameters)), np.float32)
    covered, failures, kept = np.zeros(truth.shape), {}, 0
    for number, outcome in enumerate(run_batch(job, range(replicates), executor, progress, label)):
        if isinstance(outcome, Failure):
            failures[number] = outcome.reason
        else:
            series[kept], parameters[kept] = outcome.series, outcome.parameters
            covered += outcome.covered
            kept += 1
    numbers = np.setdiff1d(np.arange(replicates), list(failures))
    # A result that is known exactly, such as the F of a closed fishery, or is undetermined, has no interval to test.
    coverage = np.where(fit.estimate.reported_se > 0, covered / (kept or np.nan), np.nan)
    return Replicates(fit, numbers, series[:kept], parameters[:kept], coverage, failures)


def quantiles(draws: np.ndarray, levels: list[float]) -> np.ndarray:
    """Along the first axis, a slice at a time to spare memory. NaN if there are no draws."""
    found = np.full((len(levels), *draws.shape[1:]), np.nan)
    for row in range(draws.shape[1]) if len(draws) else ():
        found[:, row] = np.quantile(draws[:, row].astype(float), levels, axis=0)
    return found
