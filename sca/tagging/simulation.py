"""New data drawn from a model, and how well refits recover that model."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from sca.estimation.batch import Progress
from sca.tables import InputError
from sca.tagging.fitting import Fit, fit
from sca.tagging.quantities import ESTIMATED, FIXED, KEYS, NO_DATA
from sca.tagging.study import Study

MOST_REPLICATES = 10_000
_LEADING = ("harvest", "release", "natural_mortality", "selectivity", "reporting", "detection", "recovery")


@dataclass(frozen=True, eq=False, repr=False)
class SelfTest:
    """`failures` counts the replicates that did not converge; they are left out of the tables."""

    truth: Fit
    model: str
    seed: int
    replicates: int
    failures: int
    _table: pd.DataFrame

    def table(self) -> pd.DataFrame:
        """For each distinct rate: its truth, the median and spread of its estimates, and its interval's coverage.

        `coverage` is among the replicates that gave an interval, and `with_interval` is their share.
        """
        return self._table.copy()

    def summary(self) -> pd.DataFrame:
        """The same for each quantity, over its rates."""
        table = self._table.assign(covered=self._table["coverage"] * self._table["with_interval"])
        groups = table.groupby("quantity", sort=False)
        columns = {"rates": groups.size(), "median_relative_bias": groups["relative_bias"].median()}
        columns["coverage"] = groups["covered"].sum() / groups["with_interval"].sum()
        return pd.DataFrame(columns | {"with_interval": groups["with_interval"].mean()})

    def __repr__(self) -> str:
        head = f"{self.replicates} replicates from seed {self.seed}; {self.failures} did not converge"
        return f"{head}\n{self.summary().to_string(float_format='{:.3f}'.format, na_rep='-')}"


def simulate(truth: Fit, seed: int = 0) -> Study:
    """The study with returns drawn from a fit, or from a model that fixes every parameter.

    Numbers released, and telemetry's virtual releases, stay as they are.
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
    """Draw data from `truth` again and again, and fit each set with `model`, by default the truth's own."""
    if not 2 <= replicates <= MOST_REPLICATES:
        raise InputError(f"Ask for 2 to {MOST_REPLICATES:,} replicates, not {replicates}.")
    name, tables, rows = truth.study._model_name(model or truth.model), [], None
    for replicate in range(replicates):
        study = _draw(truth, _generator(seed, replicate))
        if study._tags is None or study._tags.counts.observed.any():
            refit = fit(study, name)
            if not refit.n_parameters:
                raise InputError(f'Model "{name}" estimates nothing. Name the model to fit to the simulated data.')
            if refit.converged:
                rates = refit._by_period
                rows = _distinct_rates(truth, refit) if rows is None else rows
                tables.append(rates.loc[rows.index, ["estimate", "se", "lower", "upper", "status"]])
        if progress:
            progress("Replicates", replicate + 1, replicates)
    if rows is None:
        raise InputError(f'Model "{name}" converged on none of the {replicates} simulated data sets. Simplify it.')
    return SelfTest(truth, name, seed, replicates, replicates - len(tables), _tally(rows, tables))


def _distinct_rates(truth: Fit, refit: Fit) -> pd.DataFrame:
    """The truth of each estimated rate, once for all the periods and ages in which it is the same rate."""
    rates = refit._by_period
    wanted = (*_LEADING, "survival") if refit._design.data.brownie else _LEADING
    table = rates.merge(
        truth._by_period[[*KEYS, "estimate"]].rename(columns={"estimate": "truth"}), on=KEYS, how="left"
    )
    leading = table["quantity"].isin(wanted) | table["quantity"].str.startswith(("new_", "telemetry_"))
    # With every parameter at a different value, only rates that are the same by construction are equal.
    estimate, free = refit._estimate, refit._design.parameters.free
    values = estimate.state.parameters.copy()
    values[free] = np.random.default_rng(0).uniform(0.1, 0.9, len(free))
    probe = replace(estimate, state=estimate.state._replace(parameters=values))
    probe = replace(probe, without_influence=np.zeros(len(free), bool))
    marks = replace(refit, _estimate=probe)._by_period
    table = table.assign(mark=marks["estimate"].round(12), level=table["truth"].round(12))
    table = table[leading & ~marks["status"].isin([FIXED, NO_DATA]) & table["truth"].notna()]
    return table.drop_duplicates(["quantity", "mark", "level"])[[*KEYS, "truth"]]


def _tally(rows: pd.DataFrame, tables: Iterable[pd.DataFrame]) -> pd.DataFrame:
    draws = pd.concat(tables).join(rows["truth"])
    draws["with_interval"] = draws["status"] == ESTIMATED
    draws["covered"] = (
        draws["truth"].between(draws["lower"], draws["upper"]).astype(float).where(draws["with_interval"])
    )
    groups = draws.groupby(level=0)
    median = groups["estimate"].median()
    return rows.assign(
        median=median,
        relative_bias=median / rows["truth"].where(rows["truth"] > 0) - 1,
        sd=groups["estimate"].std(),
        median_se=groups["se"].median(),
        coverage=groups["covered"].mean(),
        with_interval=groups["with_interval"].mean(),
    ).reset_index(drop=True)
