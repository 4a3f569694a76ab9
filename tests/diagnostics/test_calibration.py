"""Are the residuals and intervals what they claim, when the model is true? Run with -s to see the figures."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import kstest

import sca
from sca.assessment.fitting import fit_quietly
from sca.diagnostics.shared.side_by_side import HEADLINES
from tests.diagnostics.cases import STOCKS, population, small_stock, stock_with_every_option

pytestmark = pytest.mark.slow


def true_red_drum(region):
    """With no penalty and no component weights, so that the objective is the likelihood of the simulated data."""
    stock = sca.load(STOCKS / f"red_drum_{region}" / "published.toml")
    return sca.fit(stock.edit(component_weights={name: 1 for name in stock.component_weights if "composition" in name}))


def simulated_fits(case, count):
    if case == "small":
        stocks = map(small_stock, range(count))
    else:
        truth = sca.fit(stock_with_every_option()) if case == "every option" else true_red_drum(case)
        stocks = (sca.simulate(truth, seed) for seed in range(count))
    fits = [fit for fit in map(fit_quietly, stocks) if fit.converged]
    print(f"\n{case}: {len(fits)} of {count} converged")
    return fits


@pytest.mark.parametrize("case", ["small", "every option", "north"])
def test_one_step_ahead_residuals_are_standard_normal(case):
    results = [sca.osa_residuals(fit, seed=seed) for seed, fit in enumerate(simulated_fits(case, 200))]
    table = pd.concat([result.residuals for result in results]).dropna(subset="residual")
    print("false alarms", np.mean([result.checks()[0].status != "pass" for result in results]))
    for name, z in table.groupby(table["component"].str.contains("composition"))["residual"]:
        lagged = np.corrcoef(z[1:], z[:-1])[0, 1]
        distance = kstest(z, "norm").statistic
        print(
            f"compositions {name}: n, mean, sd, lag 1, KS", len(z), np.round([z.mean(), z.std(), lagged, distance], 3)
        )
        assert (z.mean(), z.std(), lagged) == pytest.approx((0, 1, 0), abs=0.05)
        assert distance < 0.02


def test_intervals_hold_the_truth_of_an_independent_simulator():
    numbers, f, _ = population()
    spawning = 0.3 * np.arange(1, 7) * [0, 0.2, 0.7, 1, 1, 1]
    truths = {"ssb": numbers @ spawning, "recruits": numbers[:, 0], "f_mean": f.mean(axis=1)}
    fits = simulated_fits("small", 400)
    for name, truth in truths.items():
        delta = np.mean(
            [(table["lower"] < truth) & (truth < table["upper"]) for table in (fit.series(name) for fit in fits)]
        )
        print(f"{name}: delta method {delta:.3f}")
        assert delta == pytest.approx(0.95, abs=0.02)
    for name, intervals in (
        ("profile", (sca.profile(fit, "ssb", points=7).interval for fit in fits)),
        (
            "bootstrap",
            (
                sca.bootstrap(fit, 100, seed=n).table().set_index("series").loc["ssb", ["lower", "upper"]]
                for n, fit in enumerate(fits[:200])
            ),
        ),
    ):
        covered = [lower < truths["ssb"][-1] < upper for lower, upper in intervals]
        print(f"last ssb: {name} {np.mean(covered):.3f} of {len(covered)}")
        assert np.mean(covered) == pytest.approx(0.95, abs=3 * np.sqrt(0.95 * 0.05 / len(covered)))


VAGUE_SCALE = pytest.mark.xfail(
    strict=True, reason="The south's scale is barely determined, and its intervals for recruits and F cover about 90%."
)


@pytest.mark.parametrize("region", ["north", pytest.param("south", marks=VAGUE_SCALE)])
def test_red_drum_intervals_cover(region):
    table = sca.self_test(true_red_drum(region), 500).table().loc[list(HEADLINES)]
    print(f"\n{region}\n{table.round(3).to_string()}")
    assert table["mean_coverage"].to_numpy() == pytest.approx(0.95, abs=0.03)
