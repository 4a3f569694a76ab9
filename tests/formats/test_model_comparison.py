"""A few replicates of Li et al. (2021). benchmarks/model_comparison.py runs them all."""

import numpy as np
import pandas as pd
import pytest

import sca
from benchmarks.model_comparison import CASES, GRADIENT_LIMIT, USUAL, build, fit_case, summarise

pytestmark = pytest.mark.reference


@pytest.mark.parametrize("case", ["C0", "C2", "C8", "C9"])
def test_a_few_replicates_agree_with_the_four_programs_and_cover_the_truth(reference_data, case):
    results = fit_case(reference_data / "model_comparison" / case, replicates=4)
    assert results["converged"].all() and results["gradient"].max() < GRADIENT_LIMIT
    programs = results[["amak", "asap", "bam", "ss"]]

    def distance(other):
        return np.log(programs.div(results[other], axis=0)).abs().groupby(results["series"]).median()

    # Each program is, on the whole, nearer to us than to the truth.
    assert (distance("sca").mean(axis=1) < distance("truth").mean(axis=1)).all()
    assert results["truth"].between(results["lower"], results["upper"]).mean() > 0.85


@pytest.mark.slow
@pytest.mark.parametrize("case", ["C0", "C2", "C8", "C9"])
def test_errors_over_all_replicates_match_the_four_programs(reference_data, case):
    results = fit_case(reference_data / "model_comparison" / case)
    assert results["converged"].all() and results["gradient"].max() < GRADIENT_LIMIT
    assert summarise(results)["over_worst"].max() <= 1.03


@pytest.mark.parametrize("replicate", [15, 31, 47, 51])
def test_a_knife_edge_does_not_pass_for_the_optimum(reference_data, replicate):
    folder = reference_data / "model_comparison" / "C2"
    rows = pd.read_csv(folder / "observations.csv").query(f"replicate == {replicate}")
    stock = build(pd.read_csv(folder / "biology.csv"), rows, USUAL | CASES["C2"])
    kept_away = sca.fit(stock.edit(parameters={"selectivity[slope]": {"lower": 0.2}}))
    assert sca.fit(stock).objective == pytest.approx(kept_away.objective, abs=1e-6)
