import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import trapezoid

from sca import surveys
from sca.surveys.additive_models.families import FAMILIES
from sca.surveys.additive_models.penalised import _Reml
from sca.surveys.additive_models.splines import Spline
from sca.surveys.additive_models.terms import DesignMatrix, RegressionTerm
from sca.tables import InputError
from tests.surveys.samples import hauls

RESPONSES = {"poisson": "catch", "binomial": "present", "negative_binomial": "catch"}


def link(model):
    return model.table("fitted")["link"].to_numpy()


@pytest.mark.parametrize("family", RESPONSES)
def test_unpenalised_fit_against_statsmodels(family):
    sm = pytest.importorskip("statsmodels.api")
    table, response = hauls(), RESPONSES[family]
    terms = {"fixed_df": {"depth": 3}, "linear": "salinity", "factors": "year"}
    model = surveys.habitat_gam(table, response, family=family, effort="hours", **terms)
    knots = np.quantile(table["depth"].unique(), [1 / 3, 2 / 3]).tolist()
    errors = {
        "poisson": sm.families.Poisson(),
        "binomial": sm.families.Binomial(),
        "negative_binomial": sm.families.NegativeBinomial(alpha=1 / (model.theta or 1)),
    }[family]
    formula = f"{response} ~ C(year) + salinity + cr(depth, knots={knots}, constraints='center')"
    other = sm.GLM.from_formula(formula, table, family=errors, offset=np.log(table["hours"])).fit(tol=1e-13)
    assert_allclose(model.table("fitted")["mean"], other.mu, rtol=1e-6)
    assert model.aic == pytest.approx(other.aic + 2 * (family == "negative_binomial"))
    assert model.deviance_explained == pytest.approx(1 - other.deviance / other.null_deviance)
    order = ["Intercept", "salinity", *(f"C(year)[T.{year}]" for year in (2002, 2003, 2004))]
    assert_allclose(model.table("coefficients")[["estimate", "se"]].T, [other.params[order], other.bse[order]], 1e-5)
    assert model.table()["p"][1] == pytest.approx(other.pvalues["salinity"], rel=1e-5)


def test_the_penalty_is_the_integrated_squared_curvature():
    x = np.random.default_rng(1).uniform(size=50) ** 2
    spline = Spline.through(x, 6)
    grid = np.linspace(x.min(), x.max(), 4001)
    curvature = np.diff(spline.basis(grid), 2, axis=0)
    roughness = trapezoid(curvature[:, :, None] * curvature[:, None, :], axis=0)
    assert_allclose(roughness / roughness.max(), np.diag(spline.penalty), atol=1e-4)
    assert_allclose(spline.basis(x).sum(axis=0), 0, atol=1e-12)


@pytest.mark.parametrize("family", RESPONSES)
def test_reml_gradient_against_differences(family):
    table = hauls()
    design = DesignMatrix([RegressionTerm("depth", "smooth", 8), RegressionTerm("salinity", "smooth", 5)], table)
    y = table[RESPONSES[family]].to_numpy(float)
    criterion = _Reml(design.matrix(table), y, np.zeros(len(y)), FAMILIES[family], design.penalties())
    point = criterion.start() + 0.3
    slopes = [(criterion(point + step)[0] - criterion(point - step)[0]) / 2e-4 for step in 1e-4 * np.eye(len(point))]
    assert_allclose(criterion(point)[1], slopes, atol=1e-6)


def test_a_smooth_recovers_its_curve_whatever_the_units():
    table = hauls(n=1200)
    options = {"family": "negative_binomial", "smooth": ["depth", "salinity"], "factors": ["year", "stratum"]}
    model = surveys.habitat_gam(table, "catch", effort="hours", **options)
    effect = model.partial_effect("depth")
    truth = np.sin(effect["value"]) - np.sin(table["depth"]).mean()
    assert truth.between(effect["lower"], effect["upper"]).mean() > 0.85
    assert np.sqrt(np.mean((effect["effect"] - truth) ** 2)) < 0.12
    assert model.theta == pytest.approx(2, rel=0.25)
    rescaled = table.assign(
        depth=table["depth"] * 1e6 + 1e9, salinity=table["salinity"] / 1e7, log=np.log(table["hours"])
    )
    assert_allclose(link(surveys.habitat_gam(rescaled, "catch", offset="log", **options)), link(model), atol=1e-5)
    assert_allclose(model.predict(table[:5])["link"], link(model)[:5])


@pytest.mark.parametrize(("distinct", "outcome"), [(2, "a straight line"), (3, "cut to 2 df"), (4, "cut to 3 df")])
def test_a_covariate_with_few_distinct_values(distinct, outcome):
    table = hauls().assign(depth=lambda frame: frame["depth"].round() % distinct)
    model = surveys.habitat_gam(table, "present", family="binomial", fixed_df="depth")
    assert f"only {distinct} distinct values" in model.notes[0]
    assert outcome in model.notes[0]
    assert_allclose(model.table("fitted")["mean"], table.groupby("depth")["present"].transform("mean"))
    assert surveys.habitat_gam(table, "present", family="binomial", smooth="depth").edf <= distinct
    path = surveys.habitat_search(table, "present", family="binomial", numeric="depth").table("path")
    assert path["df"][0] == min(distinct, 3)


def test_the_search_keeps_the_signal_and_uses_the_same_rows():
    table = hauls(n=600)
    table.loc[:9, "salinity"] = np.nan
    model = surveys.habitat_search(table, "present", family="binomial", numeric=["depth", "salinity"], factors="year")
    assert list(model.table("path")["change"]) == ["start", *(f"salinity -> {to}" for to in ("df2", "linear", "out"))]
    assert 'Left out 10 of 600 rows that lack "salinity"' in model.notes[0]
    final = surveys.habitat_gam(table[10:], "present", family="binomial", fixed_df="depth", factors="year")
    assert model.aic == pytest.approx(final.aic)


@pytest.mark.parametrize("blank", ["minutes", "log_width"])
def test_a_blank_effort_or_offset_is_named_by_its_own_column(blank):
    table = hauls(n=200).assign(minutes=30.0, log_width=0.5)
    table.loc[:2, blank] = np.nan
    model = surveys.habitat_gam(table, "present", family="binomial", effort="minutes", offset="log_width")
    assert f'Left out 3 of 200 rows that lack "{blank}":' in model.notes[0]


@pytest.mark.parametrize("family", RESPONSES)
def test_a_level_with_no_catch(family):
    table, response = hauls(), RESPONSES[family]
    table.loc[table["year"] == 2001, response] = 0
    options = {"family": family, "linear": "depth", "factors": "year"}
    model, rest = (surveys.habitat_gam(rows, response, **options) for rows in (table, table[60:]))
    assert model.converged
    assert "no catch in year 2001" in model.notes[0]
    assert not model.table("fitted")["mean"][:60].any()
    assert_allclose(link(model)[60:], link(rest), atol=1e-6)
    assert model.aic == pytest.approx(rest.aic + 2)


@pytest.mark.parametrize("form", ["linear", "smooth", "fixed_df"])
def test_separation_is_marked_in_every_table(form):
    table = hauls().assign(present=lambda frame: frame["depth"] > 5)
    model = surveys.habitat_gam(table, "present", family="binomial", **{form: "depth"})
    assert not model.converged
    assert repr(model).startswith("NOT CONVERGED")
    assert '"depth"' in model.notes[0]
    assert not any(each["converged"].any() for each in model.tables().values())


@pytest.mark.parametrize("family", RESPONSES)
@pytest.mark.parametrize("smooth", [(), "depth"])
def test_no_catch_at_one_of_two_values(family, smooth):
    table, response = hauls().assign(night=[0, 1, 0] * 80), RESPONSES[family]
    table.loc[table["night"] == 1, response] = 0
    model = surveys.habitat_gam(table, response, family=family, linear="night", smooth=smooth)
    assert not model.converged
    assert '"night"' in model.notes[0]


def test_dispersion_is_reported():
    table = hauls()
    assert "negative binomial" in surveys.habitat_gam(table, "catch", linear="depth").notes[0]
    model = surveys.habitat_gam(table, "present", family="negative_binomial", linear="depth")
    assert model.converged
    assert "no overdispersion" in model.notes[0]
    assert_allclose(link(model), link(surveys.habitat_gam(table, "present", linear="depth")), atol=1e-5)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"response": "hours"}, "not a count"),
        ({"response": "share", "family": "binomial"}, "not a proportion"),
        ({"response": "zero"}, "0 in every row"),
        ({"smooth": "zero"}, '"zero" has one value'),
        ({"linear": "feet", "smooth": "depth"}, 'effects of "depth" and "feet"'),
        ({"linear": "depth", "smooth": "Depth"}, "used twice"),
        ({"smooth": {"depth": 2}}, "at least 3"),
        ({"smooth": "dept"}, 'Did you mean "depth"'),
        ({"family": "gamma"}, 'no family "gamma"'),
    ],
)
def test_bad_models(options, message):
    table = hauls().assign(zero=0, share=0.5, feet=lambda frame: frame["depth"] * 3.28)
    with pytest.raises(InputError, match=message):
        surveys.habitat_gam(table, **{"response": "catch"} | options)


def test_prediction_beyond_the_data(caplog):
    table = hauls()
    model = surveys.habitat_gam(table, "present", family="binomial", smooth="depth", factors="stratum")
    beyond = model.predict(table[:3].assign(depth=[10, 11, 12], stratum="Inner"))["link"]
    assert np.diff(beyond, 2) == pytest.approx(0, abs=1e-10)
    assert "outside the fitted range" in caplog.text
    with pytest.raises(InputError, match='no stratum "middle"'):
        model.predict(table.assign(stratum="middle"))
