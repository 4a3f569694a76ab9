import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import sca
from sca.assessment.simulation import data_observing, draw
from sca.diagnostics.refits.jitter import jittered
from sca.diagnostics.shared import replicates
from sca.estimation.batch import open_executor, random_stream
from sca.model.assembly import assemble
from tests.diagnostics.cases import YEARS, by_age, by_year, population, small_fit, small_stock, stock_with_every_option


def test_totals_are_the_sample_sizes_and_missing_years_stay_missing():
    catch = population()[2].copy()
    catch[4] = np.nan
    sizes, index = np.where(YEARS % 2, 20, 500), np.where(YEARS == 2009, np.nan, population()[0][:, 0])
    changes = {
        "catch_composition": {"table": by_age(catch, sample_size=sizes)},
        "young": {"table": by_year(index, cv=0.2)},
    }
    simulated = sca.simulate(sca.fit(small_stock().edit_components(changes)), 1)
    counts = simulated.fleets["trawl"].catch_composition.table.values
    np.testing.assert_array_equal(counts.sum(axis=1), np.where(YEARS == 2005, np.nan, sizes))
    np.testing.assert_array_equal(counts, counts.round())
    np.testing.assert_array_equal(np.isnan(simulated.indices["young"].values.table.values), YEARS == 2009)
    assert "simulated" in simulated.note


def test_a_simulated_stock_holds_exactly_the_draws_whatever_its_options(tmp_path):
    fit = sca.fit(stock_with_every_option())
    quick = data_observing(fit.assembly.data, fit.component_fits, draw(fit.component_fits, random_stream(5, 2)))
    sca.save(sca.simulate(fit, 5, 2), tmp_path)
    data = assemble(sca.load(tmp_path)).data
    for table, old in ((data.lognormals, quick.lognormals), (data.compositions, quick.compositions)):
        for ours, theirs in zip(table, old, strict=True):
            np.testing.assert_allclose(ours, theirs, rtol=1e-12, atol=1e-12)
    assert (data.lognormals.log_observed != fit.assembly.data.lognormals.log_observed).all()


def test_draws_have_the_spread_of_each_likelihood():
    fit, random = sca.fit(stock_with_every_option()), np.random.default_rng(0)
    draws = [draw(fit.component_fits, random) for _ in range(300)]
    for name, one in fit.predictions.items():
        values = np.array([drawn[name] for drawn in draws])
        if values.ndim == 2:
            z = np.log((values + one.offset) / (one.predicted + one.offset)) / one.sd
        else:
            full = (values > 0).all(axis=(0, 2)) | name.startswith("catch")
            variance = (one.predicted * (1 - one.predicted)).sum(axis=1) / one.effective_size
            z = ((values - one.predicted) / np.sqrt(variance / values.shape[2])[:, None])[:, full]
        assert (z.mean(), z.std()) == pytest.approx((0, 1), abs=0.05), name


def test_a_replicate_is_the_fit_of_its_simulated_stock():
    result = sca.bootstrap(small_fit(), 4, seed=9)
    direct = sca.fit(sca.simulate(small_fit(), 9, 3))
    np.testing.assert_allclose(result.draws("ssb").loc[3], direct.values("ssb")[0], rtol=1e-6)


@pytest.mark.parametrize("analysis", [sca.bootstrap, sca.jitter])
def test_one_seed_gives_one_answer_with_any_number_of_workers(analysis):
    tables = []
    for workers, seed in ((1, 4), (2, 4), (2, 5)):
        with open_executor(workers) as pool:
            result = analysis(small_fit(), 8, seed=seed, executor=pool)
        tables.append(result.table())
        assert result.seed == seed
    pd.testing.assert_frame_equal(tables[0], tables[1], check_exact=True)
    assert not tables[0].equals(tables[2])


@pytest.mark.parametrize("failing", [{1, 4}, set(range(6))])
@pytest.mark.parametrize("analysis", [sca.bootstrap, sca.self_test])
def test_failed_replicates_are_counted_and_left_out(analysis, failing, monkeypatch):
    whole, run = analysis(small_fit(), 6), replicates._Replicate.__call__
    monkeypatch.setattr(replicates._Replicate, "__call__", lambda job, n: 1 / 0 if n in failing else run(job, n))
    result = analysis(small_fit(), 6)
    assert result.replicates.draws("ssb").equals(whole.replicates.draws("ssb").drop(list(failing)))
    assert set(result.table()["replicates_used"]) == {6 - len(failing)} and result.checks()[-1].status == "fail"
    assert any(f"{len(failing)} of 6" in text.get_text() for text in sca.plot(result).texts)


def test_the_self_test_exposes_a_prior_that_fights_the_data():
    prior = {"ssb[2018]": {"median": 3 * small_fit().values("ssb")[0][-1], "cv": 0.15}}
    honest, pulled = (sca.self_test(fit, 40) for fit in (small_fit(), sca.fit(small_stock().edit(series_priors=prior))))
    assert honest.checks()[0].status == "pass" and pulled.checks()[0].status != "pass"


@given(st.floats(-5, 5), st.floats(1e-6, 50), st.floats(0.01, 10), st.integers(0, 99))
def test_jitter_moves_a_parameter_off_its_bound_and_keeps_it_inside(low, width, spread, seed):
    lower, upper = np.array([low, low, -np.inf]), np.array([low + width, low + width, low])
    moved = jittered(np.array([low, low + width, low]), lower, upper, spread, random_stream(seed))
    assert ((lower < moved) & (moved < upper)).all()


def test_bounds_are_listed_and_jitter_finds_its_way_back():
    estimates = small_fit().parameters()["estimate"]
    settings = {
        "q.young": {"start": estimates["q.young"] / 2, "lower": estimates["q.young"] / 2},
        "f.trawl[2010]": {"upper": estimates["f.trawl[2010]"] * 0.9},
    }
    fit = sca.fit(small_stock().edit(parameters=settings))
    assert "q.young" in repr(fit) and "f.trawl[2010] (upper)" in repr(fit)
    # A flat selectivity is a second, far worse optimum of this stock, and now and then a run ends there.
    result = sca.jitter(fit, 8)
    assert result.checks()[0].status == "pass" and result.best is fit
