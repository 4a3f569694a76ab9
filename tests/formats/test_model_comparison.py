"""A few replicates of Li et al. (2021). benchmarks/model_comparison.py runs them all."""

import numpy as np
import pandas as pd
import pytest

import sca
from benchmarks.model_comparison import CASES, GRADIENT_LIMIT, USUAL, build, fit_case, summarise

pytestmark = pytest.mark.reference


@pytest.mark.parametrize("case", ["C0", "C2", "C8", "C9"])
def test_a_few_replicates_agree_with_the_four_programs_and_cover_the_truth(reference_data, case):
    results = fit_case(reference_data / "model_comparison" / case, replicates=4, falls_within_ages=case == "C8")
    assert results["converged"].all() and results["gradient"].max() < GRADIENT_LIMIT
    programs = results[["amak", "asap", "bam", "ss"]]

    def distance(other):
        return np.log(programs.div(results[other], axis=0)).abs().groupby(results["series"]).median()

    # Each program is, on the whole, nearer to us than to the truth.
    assert (distance("sca").mean(axis=1) < distance("truth").mean(axis=1)).all()
    assert results["truth"].between(results["lower"], results["upper"]).mean() > 0.85


@pytest.mark.parametrize(("case", "program"), [("C0", "asap"), ("C0", "bam"), ("C8", "bam"), ("C9", "asap")])
def test_on_equal_terms_we_differ_from_a_program_by_a_small_part_of_its_error(reference_data, case, program):
    """This fails if our set-up is told something that theirs is not, such as that the first year is in equilibrium."""
    results = fit_case(reference_data / "model_comparison" / case, replicates=4)
    distances = np.log(results[["sca", "truth"]].div(results[program], axis=0)).abs()
    typical = distances.groupby(results["series"]).median()
    assert (typical["sca"] < 0.1 * typical["truth"]).all()


@pytest.mark.slow
@pytest.mark.parametrize("case", ["C0", "C2", "C8", "C9"])
def test_errors_over_all_replicates_match_the_four_programs(reference_data, case):
    """The dome of C8 is given ASAP's bound. Without any, our errors there are up to 4.4% above the worst program's."""
    results = fit_case(reference_data / "model_comparison" / case, falls_within_ages=case == "C8")
    assert results["converged"].all() and results["gradient"].max() < GRADIENT_LIMIT
    assert summarise(results)["over_worst"].max() <= 1.03


@pytest.mark.parametrize("replicate", [15, 31, 47, 51])
def test_a_knife_edge_does_not_pass_for_the_optimum(reference_data, replicate):
    folder = reference_data / "model_comparison" / "C2"
    rows = pd.read_csv(folder / "observations.csv").query(f"replicate == {replicate}")
    stock = build(pd.read_csv(folder / "biology.csv"), rows, USUAL | CASES["C2"])
    kept_away = sca.fit(stock.edit(parameters={"selectivity[slope]": {"lower": 0.2}}))
    assert sca.fit(stock).objective == pytest.approx(kept_away.objective, abs=1e-6)
