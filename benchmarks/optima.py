"""Is the fit's minimum the lowest? Seeded simulated stocks, each also descended from its true parameters.

    python benchmarks/optima.py [FIRST_SEED] [COUNT]

Each stock is fitted three ways: unaided, and as refits from a stock 30 times too large and 5 times too small.
The search was designed on seeds below 10,000, so the default seeds are others.
"""

import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd

sys.path.append(str(Path(__file__).resolve().parent.parent))

from benchmarks.simulated_stocks import simulate
from sca.assessment.fit import Fit
from sca.assessment.fitting import fit_quietly

# Objectives closer than this are one optimum, as in jitter.
SAME = 1e-3
STARTS = {"unaided": None, "from too large": 30.0, "from too small": 0.2}
OUTCOMES = ("as low", "higher, not converged", "higher, scale questioned", "higher, silent")
AS_LOW, NOT_CONVERGED, QUESTIONED, SILENT = OUTCOMES
_ABUNDANCE = ("recruits[", "first_year_numbers[", "mean_recruits", "unfished_recruits")


def rescaled(truth: dict[str, float], factor: float) -> dict[str, float]:
    """The truth with abundance multiplied by `factor`, and F and catchability divided by it."""
    start = dict(truth)
    for name in truth:
        if name.startswith(_ABUNDANCE):
            start[name] += np.log(factor)
        elif name.startswith(("f.", "q.")):
            start[name] -= np.log(factor)
    return start


def judge(fit: Fit, excess: float) -> str:
    """Of the checks that ask for a look, only that of the scale warns that another optimum may fit as well."""
    if excess < SAME:
        return AS_LOW
    if not fit.converged:
        return NOT_CONVERGED
    if any(check.name == "scale" and check.status != "pass" for check in fit.health.checks):
        return QUESTIONED
    return SILENT


def compare(seed: int) -> list[dict]:
    """A row for each of `STARTS`."""
    stock, truth, traits = simulate(seed)
    rows, from_truth = [], None
    for start, factor in STARTS.items():
        began = time.process_time()
        fit = fit_quietly(stock, rescaled(truth, factor) if factor else None)
        seconds = time.process_time() - began
        if from_truth is None:
            problem = fit.problem()
            from_truth = problem.minimise(np.array([truth[name] for name in problem.parameters.free_names]))
        excess = fit.objective - from_truth.objective
        outcome = judge(fit, excess)
        row = {"seed": seed, "start": start, "outcome": outcome, "excess": excess, "converged": fit.converged}
        rows.append(row | {"seconds": seconds} | traits)
    return rows


def compare_all(seeds: range) -> pd.DataFrame:
    return pd.DataFrame([row for seed in seeds for row in compare(seed)])


def report(results: pd.DataFrame) -> None:
    counts = pd.crosstab(results["start"], results["outcome"]).reindex(STARTS, columns=OUTCOMES)
    groups = results.groupby("start")
    counts = counts.fillna(0).astype(int).assign(converged=groups["converged"].sum(), cpu_s=groups["seconds"].sum())
    print(counts.round(1).to_string(), "\nTarget: none is higher and silent.")
    if len(higher := results[results["outcome"] != AS_LOW]):
        print("\n" + higher.drop(columns=["converged", "seconds"]).round(3).to_string(index=False))


if __name__ == "__main__":
    first = int(sys.argv[1]) if len(sys.argv) > 1 else 10_000
    count = int(sys.argv[2]) if len(sys.argv) > 2 else 600
    report(compare_all(range(first, first + count)))
