"""Simulate tag data from a model, and test how well refits to them recover that model."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from sca.estimation.batch import Progress
from sca.estimation.replicate_statistics import coverage, coverage_error, covers, relative_difference, spread_of
from sca.tables import InputError
from sca.tagging.fits.estimate_columns import ESTIMATED, FIXED, KEYS, NO_DATA
from sca.tagging.fits.fitting import Fit, fit
from sca.tagging.studies.study import Study

MOST_REPLICATES = 10_000
# The quantities that a self-test reports. Others, such as total mortality, follow from these.
_TESTED = ("harvest", "release", "natural_mortality", "selectivity", "reporting", "detection", "recovery")


@dataclass(frozen=True, eq=False, repr=False)
class SelfTest:
    """How well refits to simulated tag data recover the truth, as `self_test` returns it.

    Attributes
    ----------
    truth : Fit
        The fit from which the data were drawn.
    model : str
        The name of the model that was fitted to them.
    seed : int
        The seed of the random numbers.
    replicates : int
        The number of simulated data sets.
    failures : int
        How many of them gave no converged fit. They are left out of the tables.

    Examples
    --------
    Two replicates keep this example quick. It takes a few hundred to measure bias and coverage.

    >>> fit = sca.tagging.fit(sca.tagging.load("stocks/red_drum_tags_2001"))  # simulated returns
    >>> result = sca.tagging.self_test(fit, replicates=2)
    >>> result.failures, result.summary().index.tolist()
    (0, ['harvest', 'natural_mortality', 'new_harvest'])
    """

    truth: Fit
    model: str
    seed: int
    replicates: int
    failures: int
    _table: pd.DataFrame

    def table(self) -> pd.DataFrame:
        """The results for each distinct rate.

        Returns
        -------
        DataFrame
            The rate's `truth`; the `median`, `relative_bias` and `sd` of its estimates; and the median of their
            standard errors, `median_se`. `with_interval` is the share of replicates that gave a 95% interval, and
            `coverage` is the share of those intervals that hold the truth.
        """
        return self._table.copy()

    def summary(self) -> pd.DataFrame:
        """The results for each quantity, such as natural mortality, over all its rates.

        Returns
        -------
        DataFrame
            The number of `rates`, their `median_relative_bias`, and their pooled `coverage` and `with_interval`.
        """
        table = self._table.assign(covered=self._table["coverage"] * self._table["with_interval"])
        groups = table.groupby("quantity", sort=False)
        return pd.DataFrame(
            {
                "rates": groups.size(),
                "median_relative_bias": groups["relative_bias"].median(),
                "coverage": groups["covered"].sum() / groups["with_interval"].sum(),
                "with_interval": groups["with_interval"].mean(),
            }
        )

    def __repr__(self) -> str:
        error = coverage_error(self.replicates - self.failures)
        lines = [
            f"{self.replicates} replicates from seed {self.seed}; {self.failures} did not converge",
            self.summary().to_string(float_format="{:.3f}".format, na_rep="-"),
            f"The coverage of one rate has a Monte Carlo standard error of about {error:.3f}.",
        ]
        return "\n".join(lines)


def simulate(truth: Fit, seed: int = 0) -> Study:
    """Draw new tag returns and telemetry from a fitted model.

    Numbers released, and telemetry's virtual releases, stay as they are.

    Parameters
    ----------
    truth : Fit
        A converged fit. To simulate from chosen values, fit a model that fixes every parameter.
    seed : int, default 0
        Sets the random numbers. One seed gives one data set.

    Returns
    -------
    Study
        The fit's study, with the simulated data in place of its own.

    Examples
    --------
    With a red drum tag study (reconstructed inputs: the returns are simulated from published estimates):

    >>> fit = sca.tagging.fit(sca.tagging.load("stocks/red_drum_tags_2001"))
    >>> sca.tagging.simulate(fit, seed=1).note
    'Simulated data.'
    """
    return _draw(truth, _generator(seed, 0))


def _generator(seed: int, replicate: int) -> np.random.Generator:
    if seed < 0:
        raise InputError(f"The seed is {seed}. Give a whole number from 0 up.")
    return np.random.default_rng([seed, replicate])


def _draw(truth: Fit, random: np.random.Generator) -> Study:
    if not truth.converged:
        raise InputError(f"A fit that did not converge cannot serve as the truth. {truth.health.problem}")
    drawn = {name: part.drawn(chances, random) for name, (part, chances) in truth._probabilities.items()}
    return replace(truth.study, note="Simulated data.", _tags=drawn.get("tags"), _telemetry=drawn.get("telemetry"))


def self_test(
    truth: Fit, replicates: int = 200, *, model: str | None = None, seed: int = 0, progress: Progress | None = None
) -> SelfTest:
    """Refit to many data sets simulated from a fit, to measure the bias of rates and the coverage of their intervals.

    Parameters
    ----------
    truth : Fit
        The converged fit from which the data are drawn.
    replicates : int, default 200
        The number of data sets.
    model : str, optional
        The study's model to fit to each. By default it is the truth's own; another shows the cost of a wrong model.
    seed : int, default 0
        Sets the random numbers. One seed gives one answer.
    progress : callable, optional
        Called with a label, the number of replicates done and their total.

    Returns
    -------
    SelfTest
        `table()` has the bias and coverage of each rate, and `summary()` those of each quantity.

    Examples
    --------
    With a red drum tag study (reconstructed inputs: the returns are simulated from published estimates):

    >>> fit = sca.tagging.fit(sca.tagging.load("stocks/red_drum_tags_2001"))
    >>> list(sca.tagging.self_test(fit, 2).summary().columns)
    ['rates', 'median_relative_bias', 'coverage', 'with_interval']
    """
    if not 2 <= replicates <= MOST_REPLICATES:
        raise InputError(f"Ask for 2 to {MOST_REPLICATES:,} replicates, not {replicates}.")
    name = truth.study._model_name(model or truth.model)
    true_rates = None
    estimates = []
    for replicate in range(replicates):
        refit = _refit(_draw(truth, _generator(seed, replicate)), name)
        if refit is not None:
            if true_rates is None:
                true_rates = _distinct_rates(truth, refit)
            estimates.append(refit._by_period.loc[true_rates.index, ["estimate", "se", "lower", "upper", "status"]])
        if progress:
            progress("Replicates", replicate + 1, replicates)
    if true_rates is None:
        raise InputError(f'Model "{name}" converged on none of the {replicates} simulated data sets. Simplify it.')
    return SelfTest(truth, name, seed, replicates, replicates - len(estimates), _tally(true_rates, estimates))


def _refit(study: Study, model: str) -> Fit | None:
    """None if no tag was returned, or if the fit did not converge."""
    if study._tags is not None and not study._tags.counts.observed.any():
        return None
    refit = fit(study, model)
    if not refit.n_parameters:
        raise InputError(f'Model "{model}" estimates nothing. Name the model to fit to the simulated data.')
    return refit if refit.converged else None


def _distinct_rates(truth: Fit, refit: Fit) -> pd.DataFrame:
    """The truth of each estimated rate, once for all the periods and ages in which it is the same rate."""
    true_values = truth._by_period[[*KEYS, "estimate"]].rename(columns={"estimate": "truth"})
    table = refit._by_period.merge(true_values, on=KEYS, how="left")
    quantities = (*_TESTED, "survival") if refit._design.data.brownie else _TESTED
    is_tested = table["quantity"].isin(quantities) | table["quantity"].str.startswith(("new_", "telemetry_"))
    # Rows that rest on the same parameters stay equal at any values of them, so that value identifies the rate.
    scrambled = _rates_at_random_parameters(refit)
    is_estimated = ~scrambled["status"].isin([FIXED, NO_DATA])
    table = table.assign(fingerprint=scrambled["estimate"].round(12), rounded_truth=table["truth"].round(12))
    table = table[is_tested & is_estimated & table["truth"].notna()]
    return table.drop_duplicates(["quantity", "fingerprint", "rounded_truth"])[[*KEYS, "truth"]]


def _rates_at_random_parameters(refit: Fit) -> pd.DataFrame:
    """With every parameter at a different value, only rates that are the same by construction are equal."""
    estimate, free = refit._estimate, refit._design.parameters.free
    values = estimate.state.parameters.copy()
    values[free] = np.random.default_rng(0).uniform(0.1, 0.9, len(free))
    state = estimate.state._replace(parameters=values)
    scrambled = replace(estimate, state=state, without_influence=np.zeros(len(free), bool))
    return replace(refit, _estimate=scrambled)._by_period


def _tally(true_rates: pd.DataFrame, estimates: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """`estimates` has a table for each replicate, with the same rows as `true_rates`."""

    def by_replicate(column: str) -> np.ndarray:
        return np.array([table[column].to_numpy() for table in estimates])

    truth = true_rates["truth"].to_numpy()
    spread = spread_of(by_replicate("estimate"), skip_missing=True)
    # A rate that ends on a bound has no interval, so coverage is taken among the replicates that gave one.
    has_interval = by_replicate("status") == ESTIMATED
    covered = has_interval & covers(by_replicate("lower"), by_replicate("upper"), truth)
    return true_rates.assign(
        median=spread.median,
        relative_bias=relative_difference(spread.median, truth),
        sd=spread.sd,
        median_se=spread_of(by_replicate("se"), skip_missing=True).median,
        coverage=coverage(covered.sum(axis=0), has_interval.sum(axis=0)),
        with_interval=has_interval.mean(axis=0),
    ).reset_index(drop=True)
