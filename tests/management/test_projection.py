import subprocess
import sys

import numpy as np
import pytest

import sca
from tests.assessment.known_stock import FORMS, fit_at, known_fit, known_stock, with_catch
from tests.conftest import ROOT
from tests.management.test_reference_points import random_fit

CERTAIN = {"parameter_uncertainty": False, "recruitment_sd": 0, "draws": 1}


def path(projection, series, option=None):
    return projection.draws(option or projection.options[0], series).select_dtypes(float).to_numpy()


@pytest.mark.parametrize("lag", [0, 1, 3])
@pytest.mark.parametrize("form", ["beverton_holt", "ricker"])
@pytest.mark.parametrize("aim", ["f", "catch", "spr"])
def test_a_peel_projected_is_the_model_itself(form, lag, aim):
    changes = {"recruitment.lag": lag, "recruitment.sum_to_zero": False, "reporting.f_weighting": "biomass"}
    stock = known_stock(form).edit(changes)
    values = known_fit(form).estimate.by_name() | {f"recruitment_deviation[{year}]": 0 for year in range(2011, 2016)}
    whole, peel = fit_at(stock, values), fit_at(stock.until(2010), values)
    catch = whole.predictions["catch.trawl"].predicted
    target = {"f": whole.values("f_mean")[0], "catch": catch, "spr": whole.values("sspr")[0]}[aim][-5:]
    projection = sca.project(peel, 5, **{aim: target}, **CERTAIN)
    for series in ("ssb", "recruits", "biomass", "f_mean", "sspr", "sspr_3yr"):
        assert path(projection, series)[0] == pytest.approx(whole.values(series)[0][-5:], rel=1e-7), series
    assert [*projection.past_catch, *path(projection, "catch")[0]] == pytest.approx(catch, rel=1e-7)


@pytest.mark.parametrize("seed", range(12))
def test_a_long_projection_settles_at_the_reference_point(seed):
    fit = random_fit(seed)
    at = sca.reference_points(fit, spr=0.6).table().query("exists").iloc[:3].iloc[-1]
    projection = sca.project(fit, 200, options={"x": {"point": at.name}}, catch_units="weight", **CERTAIN)
    ends = [path(projection, series)[0, -1] for series in ("catch", "ssb", "f_mean", "sspr")]
    assert ends == pytest.approx(at[["yield", "ssb", "f_mean", "spr"]].tolist(), rel=1e-4)


def test_deaths_add_up_over_releases_and_bycatch():
    fits = [fit for fit in map(random_fit, range(1, 40, 2)) if len(fit.stock.fleets) > 1]
    assert any(fleet.release_share for fit in fits for fleet in fit.stock.fleets.values())
    for fit in fits:
        projection = sca.project(fit, 1, options={"x": {"f_multiplier": 1}}, catch_units="numbers", **CERTAIN)
        numbers = projection.tables()["projection_numbers"]["median"].to_numpy()
        deaths = sum(path(projection, series)[0, 0] for series in ("catch", "bycatch", "dead_discards"))
        assert deaths == pytest.approx(numbers @ (fit.state.fishing * fit.state.mean_alive)[-1])


@pytest.mark.parametrize("form", FORMS)
def test_draws_carry_the_errors_of_the_fit(form):
    fit = known_fit(form)
    projection = sca.project(fit, 1, options={"x": {"f_multiplier": 1}}, draws=2000)
    for drawn, series in ((path(projection, "f_mean"), "f_mean"), (projection._last_ssb, "ssb")):
        estimate, se = (values[-1] for values in fit.values(series))
        assert np.log(drawn).std() == pytest.approx(se / estimate, rel=0.06)
        assert np.median(drawn) == pytest.approx(estimate, rel=0.02)


def test_a_cohort_that_may_be_zero_does_not_swamp_the_draws():
    fit = sca.fit(sca.load(ROOT / "stocks" / "red_drum_north"))
    assert fit.estimate.covariance.diagonal().max() > 10**2
    options = sca.project(fit, 2, draws=300).table()
    assert (options.catch_upper <= 2 * options.catch).all()


def test_recruitment_draws():
    fit, fixed = known_fit("free"), {"f": 0.2, "parameter_uncertainty": False, "draws": 1500}
    past = fit.values("recruits")[0]
    resampled = path(sca.project(fit, 3, recruitment_years=(2011, 2015), **fixed), "recruits")
    assert np.unique(resampled.round(6)) == pytest.approx(np.sort(past[-5:]))
    drawn = path(sca.project(fit, 20, recruitment_sd=0.5, recruitment_autocorrelation=0.6, **fixed), "recruits")
    assert drawn[:, 10:].mean() == pytest.approx(past.mean(), rel=0.03)
    logs = np.log(drawn / past.mean()) + 0.125
    assert logs[:, 0].mean() == pytest.approx(0.6 * (np.log(past[-1] / past.mean()) + 0.125), abs=0.04)
    assert [logs[:, -1].std(), np.corrcoef(logs[:, -2:].T)[0, 1]] == pytest.approx([0.5, 0.6], abs=0.05)


@pytest.mark.parametrize(("adjusted", "median"), [(False, 1.0), (True, np.exp(-0.32))])
def test_bias_adjustment_carries_on(adjusted, median):
    fit = fit_at(known_stock().edit({"recruitment.bias_adjustment": adjusted}), known_fit().estimate.by_name())
    expected = path(sca.project(fit, 1, f=0.2, **CERTAIN), "recruits")[0, 0]
    drawn = path(sca.project(fit, 1, f=0.2, **CERTAIN | {"recruitment_sd": 0.8, "draws": 2000}), "recruits")
    assert np.median(drawn) / expected == pytest.approx(median, rel=0.06)


def test_options_risks_and_interim_years():
    options = {"met": {"spr": 0.3}, "point": {"point": "f30"}, "huge": {"catch": 1e6}, "none": {"catch": 0}}
    projection = sca.project(known_fit(), 4, options=options, interim=[{"catch": 300}], ssb_limit=900, draws=400)
    table, risks = projection.table(), projection.risks()
    assert (table.year == 2017).all()
    assert all(path(projection, "catch", option)[:, 0] == pytest.approx(300) for option in options)
    assert table.risk_threshold[["met", "huge", "none"]].tolist() == [0, 1, 0]
    assert [table.risk_threshold["point"], table.risk_threshold_as_quota["met"]] == pytest.approx([0.5, 0.5], abs=0.08)
    assert risks.target_out_of_reach.loc["huge"].tolist() == [0, 1, 1, 1]
    assert not risks.target_out_of_reach.drop("huge").any()
    assert "huge (100% of draws)" in projection.checks()[-1].finding
    assert table.risk_ssb_limit["met"] == (path(projection, "ssb", "met")[:, 1:] < 900).mean(axis=0).max()


def test_one_seed_gives_one_answer():
    first, again, longer, other = (
        path(sca.project(known_fit(), years, f=0.3, seed=seed, draws=20), "ssb")
        for years, seed in ((3, 1), (3, 1), (6, 1), (3, 2))
    )
    assert (first == again).all() and (first == longer[:, :3]).all() and (first != other).all()


def test_a_closed_last_year_and_a_failed_fit():
    fit = fit_at(with_catch(known_stock(), [2015], 0.0), known_fit().estimate.by_name())
    projection = sca.project(fit, 2, draws=20)
    assert projection.table().f_mean["F of 2014"] == pytest.approx(fit.values("f_mean")[0][-2])
    assert "NO parameter uncertainty" in repr(projection)
    assert all((table.warning == "NOT CONVERGED").all() for table in projection.tables().values())


def test_the_stock_file_sets_the_options_and_survives_saving(tmp_path):
    settings = {"years": 3, "draws": 10, "options": {"quota 1.5": {"catch": [100, 150]}}, "interim": [{"f": 0.2}]}
    sca.save(known_stock().edit({"analyses.projection": settings}), tmp_path)
    projection = sca.project(sca.fit(sca.load(tmp_path)))
    assert path(projection, "catch", "quota 1.5")[0, 1:] == pytest.approx([100, 150])


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"catch": -1}, "at least 0"),
        ({"spr": 40}, "at most 1"),
        ({"years": 2, "f": [0.1, 0.2, 0.3]}, "3 yearly values for 2 years"),
        ({"options": {"x": {"f": 0.1, "catch": 5}}}, "give one of"),
        ({"options": {"x": {"point": "Fmsy"}}}, "Fmsy does not exist"),
        ({"options": {"x": {"point": "Flim"}}}, "no reference point"),
        ({"years": 1000, "draws": 20000}, "fewer draws"),
        ({"drawz": 5}, 'Did you mean "draws"'),
    ],
)
def test_bad_settings(keywords, message):
    with pytest.raises(sca.InputError, match=message):
        sca.project(known_fit("free"), **keywords)


LARGE = """
import re, sca
from tests.assessment.known_stock import known_stock
fit = sca.fit(known_stock(n_years=100, n_ages=20))
assert fit.converged
sca.reference_points(fit).tables()
assert sca.project(fit, 100).tables()["projection"].notna().all(axis=None)
# Unlike ru_maxrss, this peak does not include that of the process that started this one.
print(re.search("VmHWM:(.*) kB", open("/proc/self/status").read())[1])
"""


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="reads peak memory in Linux's unit")
def test_a_century_of_twenty_ages_projected_a_century_takes_under_a_gigabyte():
    done = subprocess.run([sys.executable, "-c", LARGE], cwd=ROOT, capture_output=True, text=True, check=True)
    print("peak MB", int(done.stdout) / 1024)
    assert int(done.stdout) < 1024**2
