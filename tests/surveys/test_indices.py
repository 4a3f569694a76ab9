import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.special import hyp0f1

from sca import surveys
from sca.tables import InputError
from tests.surveys.samples import STRATA, hauls

METHODS = [surveys.stratified_mean, surveys.delta_lognormal, surveys.delta_glm]


def one_year(inner, outer):
    strata = ["inner"] * len(inner) + ["outer"] * len(outer)
    return pd.DataFrame({"year": 2001, "stratum": strata, "catch": [*inner, *outer]})


def test_stratified_mean_by_hand():
    row = surveys.stratified_mean(one_year([0, 2, 4], [10, 30]), STRATA).table().iloc[0]
    assert row["estimate"] == pytest.approx(0.75 * 2 + 0.25 * 20)
    assert row["se"] ** 2 == pytest.approx(0.75**2 * 4 / 3 + 0.25**2 * 200 / 2)
    assert row["sigma"] == pytest.approx(np.sqrt(np.log(1 + 7 / 6.5**2)))


@given(st.lists(st.floats(0.001, 1e5), min_size=2, max_size=30), st.integers(0, 20))
def test_delta_lognormal_is_a_hypergeometric_function(positives, zeros):
    m, logs = len(positives), np.log(positives)
    correction = hyp0f1((m - 1) / 2, logs.var(ddof=1) * (m - 1) ** 2 / (4 * m))
    found = surveys.delta_lognormal(one_year(positives, [0] * zeros)).table()["estimate"][0]
    assert found == pytest.approx(m / (m + zeros) * np.exp(logs.mean()) * correction, rel=1e-8)


def test_a_stratum_with_one_haul():
    table = one_year([0, 2, 4], [10])
    with pytest.raises(InputError, match='stratum "outer" in 2001 has one haul'):
        surveys.stratified_mean(table, STRATA)
    row = surveys.stratified_mean(table, STRATA, single_haul="borrow").table().iloc[0]
    assert (row["estimate"], row["flag"]) == (4, "stratum with one haul")
    assert row["se"] ** 2 == pytest.approx(0.75**2 * 4 / 3 + 0.25**2 * (4 / 2**2) * 10**2)
    index = surveys.delta_lognormal(one_year([0, 0, 6], [10]), STRATA)
    assert_allclose(index.table("strata")[["estimate", "variance"]], [[2, 4], [10, 100]])
    assert 'one haul in stratum "outer" in 2001' in index.notes[0]
    with pytest.raises(InputError, match="no variance to borrow"):
        surveys.stratified_mean(one_year([0, 0], [10]), STRATA, single_haul="borrow")


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("year", [2001, 2003])
def test_a_year_with_no_positive_haul(method, year, caplog):
    table = hauls()
    table.loc[table["year"] == year, "catch"] = 0
    index = method(table, STRATA)
    row = index.table().set_index("year").loc[year]
    assert (row["estimate"], np.isnan(row["cv"]), row["flag"]) == (0, True, "no positive haul")
    assert f"No haul was positive in {year}" in caplog.text
    without = method(table[table["year"] != year], STRATA).stock_table("net")
    pd.testing.assert_frame_equal(index.stock_table("net"), without)
    assert f"{year} left out of the stock's table" in caplog.text


def test_an_unsampled_stratum():
    table = hauls().query("not (year == 2002 and stratum == 'outer')")
    for method in METHODS[:2]:
        with pytest.raises(InputError, match='stratum "outer" in 2002 has no haul'):
            method(table, STRATA)
    assert list(surveys.delta_glm(table, STRATA).table()["flag"]) == ["", "unsampled stratum", "", ""]


@pytest.mark.parametrize("method", METHODS)
def test_units_order_and_spelling_do_not_matter(method):
    table = hauls()
    other = table.assign(catch=table["catch"] * 1000 * table["hours"], stratum=table["stratum"].str.upper())
    plain = method(table, STRATA).table()
    changed = method(other.sample(frac=1, random_state=1), STRATA[::-1], effort="hours").table()
    assert_allclose(changed[["estimate", "cv"]], plain[["estimate", "cv"]] * [1000, 1], rtol=1e-8)


def test_delta_glm_with_covariates_against_statsmodels():
    formulas = pytest.importorskip("statsmodels.formula.api")
    table = hauls().assign(caught=lambda frame: (frame["catch"] > 0) * 1)
    terms = "C(year) + stratum + depth"
    presence = formulas.logit(f"caught ~ {terms}", table).fit(disp=False)
    size = formulas.ols(f"np.log(catch) ~ {terms}", table.query("catch > 0")).fit()
    rows = np.column_stack([np.ones(240), np.tile([0, 1, 0], (240, 1)), table["stratum"] == "outer", table["depth"]])

    def index(point):
        each = np.exp(rows @ point[6:12] + point[12] / 2) / (1 + np.exp(-rows @ point[:6]))
        return 0.75 * each[::2].mean() + 0.25 * each[1::2].mean()

    point = np.r_[presence.params, size.params, size.scale]
    slope = np.array([index(point + 1e-20j * unit).imag / 1e-20 for unit in np.eye(13)])
    variance = slope[:6] @ presence.cov_params() @ slope[:6] + slope[6:12] @ size.cov_params() @ slope[6:12]
    variance += slope[12] ** 2 * 2 * size.scale**2 / size.df_resid
    row = surveys.delta_glm(table, STRATA, linear="depth").table().iloc[2]
    assert (row["estimate"], row["se"] ** 2) == pytest.approx((index(point), variance), rel=1e-6)


def test_delta_glm_when_every_haul_is_positive():
    logs = np.array([0.0, 1, 2, 2, 3, 4])
    index = surveys.delta_glm(pd.DataFrame({"year": [1, 1, 1, 2, 2, 2], "catch": np.exp(logs)})).table()
    assert_allclose(index["estimate"], np.exp([1.5, 3.5]))
    assert_allclose(index["cv"] ** 2, 1 / 3 + 1 / 8)


def test_delta_glm_with_a_stratum_that_never_catches():
    table = hauls()
    table.loc[table["stratum"] == "outer", "catch"] = 0
    inner = surveys.delta_glm(table.query("stratum == 'inner'")).table()
    assert_allclose(surveys.delta_glm(table, STRATA).table()[["estimate", "cv"]], inner[["estimate", "cv"]] * [0.75, 1])


def test_a_delta_glm_that_does_not_converge_stays_out_of_a_stock():
    table = hauls().assign(catch=lambda frame: (frame["depth"] > 5) * frame["salinity"])
    index = surveys.delta_glm(table, STRATA, linear="depth")
    assert set(index.table()["flag"]) == {"NOT CONVERGED"}
    assert '"depth"' in index.notes[0]
    with pytest.raises(InputError, match="did not converge"):
        index.stock_table("net")


@pytest.mark.parametrize(
    ("column", "value", "message"),
    [
        ("catch", -1, 'row 4, column "catch".*at least 0'),
        ("catch", None, 'row 4, column "catch".*missing'),
        ("hours", 0, 'row 4: the effort, "hours", is 0'),
        ("stratum", "iner", 'row 4: stratum "iner" is not in strata. Did you mean "inner"'),
    ],
)
def test_bad_hauls(column, value, message):
    table = hauls().astype(object)
    table.loc[3, column] = value
    with pytest.raises(InputError, match=message):
        surveys.stratified_mean(table, STRATA, effort="hours")


@pytest.mark.slow
@pytest.mark.parametrize("method", METHODS)
def test_estimates_and_variances_are_unbiased(method):
    rng = np.random.default_rng(5)
    table, rows = hauls()[["year", "stratum"]], []
    for _ in range(500):
        catch = rng.binomial(1, 0.6, 240) * rng.lognormal(table["stratum"] == "inner", 0.8)
        rows.append(method(table.assign(catch=catch), STRATA).table().iloc[0])
    rows = pd.DataFrame(rows)
    assert rows["estimate"].mean() == pytest.approx(0.6 * np.exp(0.32) * (0.75 * np.e + 0.25), rel=0.03)
    assert np.sqrt((rows["se"] ** 2).mean()) == pytest.approx(rows["estimate"].std(), rel=0.1)
