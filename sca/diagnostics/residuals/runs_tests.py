"""Do the residuals of a series stay on one side of zero for longer than chance allows?"""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from sca.assessment.analysis import Analysis
from sca.assessment.fit import Fit
from sca.diagnostics.shared.named_components import components_called, yearly_series
from sca.estimation.health import Check, Status, listing

LEVEL = 0.05
RANDOM, NOT_RANDOM, TOO_SHORT, FITTED_CLOSELY = "random", "not random", "too short", "fitted closely"
# A free F lets the model follow a catch. Below this root mean square, what is left over says nothing.
_CLOSE = 0.5
# The mean range of two independent normal values, in standard deviations.
_MEAN_RANGE = 2 / math.sqrt(math.pi)


def chance_of_so_few_runs(runs: int, above: int, below: int) -> float:
    """Exact, given the numbers of each sign (Wald and Wolfowitz 1940)."""
    if not above or not below:
        return 1.0
    orders = sum(
        math.comb(above - 1, first - 1) * math.comb(below - 1, second - 1)
        for count in range(2, runs + 1)
        for first, second in ((count // 2, (count + 1) // 2), ((count + 1) // 2, count // 2))
    )
    return orders / math.comb(above + below, above)


def _test(runs: int, above: int, below: int) -> tuple[float, str]:
    """If one sign is so rare that no order could fail, the rarity itself is tested."""
    n, p_value = above + below, chance_of_so_few_runs(runs, above, below)
    if chance_of_so_few_runs(2, above, below) < LEVEL:
        return p_value, NOT_RANDOM if p_value < LEVEL else RANDOM
    one_sided = 2 * sum(math.comb(n, count) for count in range(min(above, below) + 1)) / 2**n
    return (one_sided, NOT_RANDOM) if one_sided < LEVEL else (p_value, TOO_SHORT)


def runs_tests(fit: Fit) -> "RunsTests":
    """Test each fitted series: catch, indices, tag F, each age of numbers at age, and each composition's mean age."""
    tests, residuals = [], []
    for component in components_called(fit):
        one = fit.predictions[component]
        everything = one.residuals
        for name, rows in yearly_series(one):
            rows = rows[one.fitted[rows]]
            if not len(rows):
                continue
            z = everything[rows]
            signs = np.sign(z[z != 0])
            above, below = int((signs > 0).sum()), int((signs < 0).sum())
            runs = int((np.diff(signs) != 0).sum()) + bool(len(signs))
            p_value, verdict = _test(runs, above, below)
            if one.component.kind in ("catch", "discards") and np.sqrt(np.mean(z**2)) < _CLOSE:
                verdict = FITTED_CLOSELY
            limit = 3 * np.abs(np.diff(z)).mean() / _MEAN_RANGE if len(z) > 1 else np.nan
            expected = 1 + 2 * above * below / len(signs) if len(signs) else np.nan
            tests.append((name, len(z), runs, expected, p_value, verdict, limit, int((np.abs(z) > limit).sum())))
            residuals += [(name, year, value) for year, value in zip(one.component.years[rows], z, strict=True)]
    columns = ["series", "n", "runs", "expected_runs", "p_value", "verdict", "three_sigma", "outliers"]
    return RunsTests(
        fit, pd.DataFrame(tests, columns=columns), pd.DataFrame(residuals, columns=["series", "year", "residual"])
    )


@dataclass(frozen=True, repr=False)
class RunsTests(Analysis):
    title = "Runs tests"
    fit: Fit
    tests: pd.DataFrame
    residuals: pd.DataFrame

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {"runs_tests": self.tests, "runs_residuals": self.residuals}

    def checks(self) -> list[Check]:
        tested = self.tests[self.tests["verdict"].isin([RANDOM, NOT_RANDOM])]
        if tested.empty:
            return [Check("runs tests", "look", "No series could be tested.")]
        failing = tested[tested["verdict"] == NOT_RANDOM]
        if failing.empty:
            return [Check("runs tests", "pass", f"None of the {len(tested)} series tested has too few runs.")]
        beyond_chance = failing["p_value"].min() * len(tested) < LEVEL
        status: Status = "fail" if beyond_chance else "look"
        finding = f"{len(failing)} of {len(tested)} series have too few runs: {listing(list(failing['series']))}."
        finding += " That is" + " not" * (not beyond_chance) + " significant after allowing for the number of tests."
        return [Check("runs tests", status, finding, "blocks or a random walk in catchability or selectivity.")]
