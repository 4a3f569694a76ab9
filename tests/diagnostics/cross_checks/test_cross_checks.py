"""The red drum inputs are reconstructed from the published estimates; they are not the real data."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest

import sca
from tests.assessment.known_stock import fit_at, known_fit, known_stock, with_catch
from tests.conftest import ROOT
from tests.management.test_reference_points import random_fit


@cache
def published(side):
    return sca.fit(sca.load(ROOT / "stocks" / f"red_drum_{side}" / "published.toml"))


@pytest.mark.parametrize(("side", "first", "last"), [("north", 132.8, 34.2), ("south", 4.1, 7.4)])
def test_plus_group_ratios_are_the_panels(side, first, last):
    ratios = sca.plus_group(published(side)).table().ratio_to_previous_age
    assert ratios.iloc[[0, -1]].tolist() == pytest.approx([first, last], abs=0.06)


def test_the_northern_plus_group_is_flagged_as_the_panel_flagged_it():
    result = sca.plus_group(published("north"))
    assert result.table().share_of_numbers.iloc[[0, -1]].round(2).tolist() == [0.96, 0.62]
    assert round(result.net_decline, 2) == 0.06
    assert result.checks()[0].status == "look"
    assert sca.plus_group(known_fit()).checks()[0].status == "pass"


@pytest.mark.parametrize(("side", "f", "sspr"), [("north", 0.04, 0.293), ("south", 0.06, 0.309)])
def test_imposed_f_on_red_drum(side, f, sspr):
    result = sca.imposed_f(published(side), 4, [f])
    assert result.table().sspr[f] == pytest.approx(sspr, abs=0.001)
    assert sca.imposed_f(published(side), 4, [result.f_at_threshold]).table().sspr_3yr.iloc[0] == pytest.approx(0.3)


@pytest.mark.parametrize("seed", range(8))
def test_imposing_the_fitted_f_gives_the_fitted_sspr(seed):
    fit = random_fit(seed)
    table = sca.imposed_f(fit, fit.stock.ages[1], [fit.state.fishing[-1, -1]]).table()
    assert table.sspr.iloc[0] == pytest.approx(fit.values("sspr")[0][-1])


@pytest.mark.parametrize("seed", range(8))
def test_cohort_spr_against_a_plain_loop(seed):
    fit = random_fit(seed)
    biology, table = fit.assembly.data.biology, sca.cohort_spr(fit).table()
    natural = biology.natural_mortality * fit.estimate.by_name()["natural_mortality_multiplier"]

    def spawned(first, fished):
        alive, total = 1.0, 0.0
        for step in range(300):
            cell = min(first + step, len(fit.years) - 1), min(step, natural.shape[1] - 1)
            f, m = fished * fit.state.fishing[cell[0], min(step, len(fit.ages) - 1)], natural[cell]
            exposure = f * biology.f_before_spawning[cell] + m * biology.m_before_spawning[cell]
            alive, total = alive * np.exp(-f - m), total + alive * biology.fecundity[cell] * np.exp(-exposure)
        return total

    assert table.estimate.tolist() == pytest.approx([spawned(n, 1) / spawned(n, 0) for n in range(len(table))])


def test_the_last_cohort_has_the_last_static_spr_and_its_error():
    last = sca.cohort_spr(known_fit()).table().iloc[-1]
    assert [last.estimate, last.se] == pytest.approx([values[-1] for values in known_fit().values("sspr")])


def test_what_rests_on_an_undetermined_parameter_has_no_error():
    fit, kept = known_fit("free"), np.array(known_fit("free").assembly.parameters.free_names) != "f.trawl[2002]"
    covariance, hessian = (matrix * np.outer(kept, kept) for matrix in (fit.estimate.covariance, fit.estimate.hessian))
    loose = replace(fit.estimate, covariance=covariance, hessian=hessian, without_influence=~kept)
    assert sca.cohort_spr(replace(fit, estimate=loose)).table().se.isna().tolist() == [True] * 2 + [False] * 13


def test_relative_f_from_the_tables_as_read():
    folder = ROOT / "stocks" / "red_drum_north"
    catch = pd.read_csv(folder / "catch.csv").groupby("year").exact.sum()
    index = pd.read_csv(folder / "indices.csv").query("`index` == 'mrip'").set_index("year").exact
    part, ratio = sca.relative_f(published("north")).by_index["mrip"], (catch / index).dropna()
    assert part.relative_f.tolist() == pytest.approx((ratio / ratio.mean()).tolist())
    smooth = [catch[year] / index.loc[year - 1 : year + 1].mean() for year in (1995, 2013)]
    assert part.smoothed[1995] / part.smoothed[2013] == pytest.approx(smooth[0] / smooth[1])


def test_relative_f_skips_a_missing_catch_and_weighs_mixed_units():
    stock, values = with_catch(known_stock(), [2005], np.nan), known_fit().estimate.by_name()
    assert 2005 not in sca.relative_f(fit_at(stock, values)).by_index["survey"].index
    caught = pd.DataFrame({"year": range(2001, 2016), "value": 100.0, "cv": 0.1})
    angling = {"kind": "release", "release_mortality": 0.1, "units": "numbers", "weight": 2.0, "catch": caught}
    mixed = sca.fit(known_stock().edit({"fleets.angling": {**angling, "selectivity": {"same_as": "trawl"}}}))
    total = sca.relative_f(mixed).by_index["survey"].catch
    assert total.to_numpy() == pytest.approx(mixed.stock.fleets["trawl"].catch.table.values + 100 * 0.1 * 2.0)


def test_natural_mortality_by_hand():
    # At age 1 these fish are half grown: 50 cm and 1,250 g.
    result = sca.natural_mortality(known_fit(), 100, np.log(2), length_weight=(0.01, 3), timing=0, mean_ages=(3, 6))
    table = result.table()
    assert table.loc[1, ["length", "grams"]].tolist() == pytest.approx([50, 1250])
    assert table.loc[1, ["charnov", "lorenzen"]].tolist() == pytest.approx([1.9605, 0.3848], abs=1e-4)
    assert table.loc[3:, ["charnov_scaled", "lorenzen_scaled"]].mean().tolist() == pytest.approx([0.25, 0.25])
    refit = sca.fit(result.stock("lorenzen_scaled"))
    assert (refit.state.mortality - refit.state.fishing)[0] == pytest.approx(table.lorenzen_scaled.to_numpy())
    assert "lorenzen" not in sca.natural_mortality(known_fit(), 100, 0.3).methods


def test_an_earlier_estimate_outside_the_interval_is_named_with_its_year():
    earlier = known_fit().series("ssb").estimate.loc[:2012].rename("value").reset_index()
    results = {"same": {"ssb": earlier}, "tenfold": {"ssb": earlier.assign(value=10 * earlier.value)}}
    same, tenfold = sca.earlier_assessments(sca.fit(known_stock().edit({"analyses.earlier": results}))).checks()
    assert (same.status, tenfold.status) == ("pass", "look")
    assert "outside this fit's 95% intervals: SSB in 2012." in tenfold.finding
