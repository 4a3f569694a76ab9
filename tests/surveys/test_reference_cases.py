"""Results of R's mgcv, fishmethods, survey, circular and geosphere on published data."""

import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from sca import surveys
from tests.surveys.test_doubtful_rows import CODE, POOLED, REPEAT

pytestmark = pytest.mark.reference

MACKEREL = {"response": "egg_count", "factors": "country"}
SMOOTHS = ["bottom_depth", "contour_dist", "temp_20m"]
COD = {"response": "present", "family": "binomial", "factors": "year"}
COD_INDEX = {"catch": "density", "area": "area_km2"}


@pytest.fixture(autouse=True)
def no_false_alarms(monkeypatch):
    """Published data must raise no note of pooled groups, codes for missing values or repeated rows."""
    notes = []
    monkeypatch.setattr("sca.surveys.samples.result._LOG.warning", lambda _, note: notes.append(note))
    yield
    assert not [note for note in notes if any(phrase in note for phrase in (POOLED, CODE, REPEAT))]


@pytest.fixture
def case(reference_data):
    def load(name):
        folder = reference_data / "surveys" / name
        return folder, json.loads((folder / "expected.json").read_text())

    return load


@pytest.fixture
def agree(request):
    """Compare, and print the largest difference for `pytest -s`."""

    def check(what, actual, expected, absolute=None):
        actual, expected = np.asarray(actual, float), np.asarray(expected, float)
        gap = np.abs(actual - expected) / (1 if absolute else np.abs(expected))
        print(f"\n{request.node.name}: {what} {gap.max():.1e} {'absolute' if absolute else 'relative'}", end="")
        assert_allclose(actual, expected, rtol=0 if absolute else 1e-5, atol=absolute or 0)

    return check


GAMS = {
    "mackerel penalised_reml": MACKEREL | {"smooth": SMOOTHS, "effort": "net_area"},
    "mackerel fixed_df": MACKEREL | {"fixed_df": dict(zip(SMOOTHS, (4, 4, 2), strict=True)), "effort": "net_area"},
    "mackerel negative_binomial_reml": MACKEREL
    | {"smooth": SMOOTHS, "effort": "net_area", "family": "negative_binomial"},
    "cod penalised_reml": COD | {"smooth": ["depth", "lat"]},
    "cod fixed_df": COD | {"fixed_df": {"depth": 4, "lat": 2}},
}


@pytest.mark.parametrize("label", GAMS)
def test_gam(case, agree, label):
    species, name = label.split()
    folder, expected = case("gam_pcod_presence" if species == "cod" else "gam_mackerel_eggs")
    expected, fitted = expected["models"][name], pd.read_csv(folder / "fitted.csv")
    model = surveys.habitat_gam(folder / "hauls.csv", **GAMS[label])
    assert model.converged
    agree("link", model.table("fitted")["link"], fitted[f"eta_{name}"], absolute=1e-3)
    if f"se_{name}" in fitted:
        agree("link se", model.table("fitted")["se"], fitted[f"se_{name}"], absolute=1e-3)
    coefficients = [[row["estimate"], row["se"]] for row in expected["parametric"]]
    agree("coefficients", model.table("coefficients")[["estimate", "se"]], coefficients, absolute=1e-3)
    agree("edf", model.table()["edf"][:-1], list(expected["edf"].values()), absolute=1e-3)
    summary = model.table("summary")[["deviance", "null_deviance", "deviance_explained", "log_likelihood", "aic"]]
    keys = ("deviance", "null_deviance", "deviance_explained", "loglik", "aic_plain")
    agree("summary", summary.iloc[0], [expected[key] for key in keys])
    if "theta" in expected:
        agree("theta", model.theta, expected["theta"])


@pytest.mark.parametrize(
    ("name", "options"), [("stepwise_presence", {"family": "binomial"}), ("stepwise_count", {"effort": "net_area"})]
)
def test_search(case, agree, name, options):
    folder, expected = case("gam_mackerel_eggs")
    expected = expected["models"][name]
    numeric = [*SMOOTHS, "temp_surface", "hour"]
    model = surveys.habitat_search(folder / "hauls.csv", numeric=numeric, **MACKEREL, **options)
    assert list(model.table("path")["change"]) == [step["change"] for step in expected["path"]]
    agree("aic", model.table("path")["aic"], [step["aic"] for step in expected["path"]])
    final = dict(model.table()[["term", "form"]].to_numpy())
    assert final == {term: form for term, form in expected["final"].items() if form != "out"}
    agree("deviance explained", model.deviance_explained, expected["deviance_explained"])


def test_indices(case, agree):
    folder, expected = case("index_pcod")
    hauls, strata, years = folder / "hauls.csv", folder / "strata.csv", expected["by_year"]
    index = surveys.stratified_mean(hauls, strata, **COD_INDEX).table()
    assert (list(index["hauls"]), list(index["positive"])) == (years["n"], years["n_positive"])
    agree("stratified", index[["estimate", "se", "cv"]].T, [years[f"stratified_{key}"] for key in ("mean", "se", "cv")])
    for prefix, areas in (("delta", None), ("stratified_delta", strata)):
        index = surveys.delta_lognormal(hauls, areas, **COD_INDEX).table()
        agree(prefix, [index["estimate"], index["se"] ** 2], [years[f"{prefix}_mean"], years[f"{prefix}_var"]])
    index, years = surveys.delta_glm(hauls, strata, **COD_INDEX), expected["delta_glm"]["by_year"]
    agree("delta GLM", index.table()[["estimate", "cv"]].T, [years["index"], years["cv"]])
    agree("residual variance", index.table("model")["residual_variance"][1], expected["delta_glm"]["sigma2"])


@pytest.mark.parametrize("kind", [1, 3])
def test_anova(case, agree, kind):
    pytest.importorskip("statsmodels")
    folder, expected = case("index_pcod")
    expected, hauls = expected["two_way_anova"], pd.read_csv(folder / "hauls.csv").query("stratum != 'D4'")
    table = surveys.two_way_anova(hauls, "density", ["year", "stratum"], sums_of_squares=kind).table()
    terms = pd.DataFrame(expected[f"type{kind}"]).set_index("term")
    assert list(table["term"][:3]) == list(terms.index)
    agree("terms", table.iloc[:3, 1 : 1 + terms.shape[1]], terms)
    agree("residual", table.iloc[3, 1:3], [expected["residual_df"], expected["residual_ss"]])


def test_age_composition(case, agree):
    folder, expected = case("alk_snapper")
    table = surveys.age_length_key(folder / "aged.csv").composition(folder / "lengths.csv").table()
    agree("composition", table[list(expected["by_age"])], pd.DataFrame(expected["by_age"]))


@pytest.mark.parametrize("name", ["periwinkles", "turtles", "topminnows"])
def test_bearings(case, agree, name):
    folder, expected = case("bearings")
    expected, result = expected["summaries"][name], surveys.circular_statistics(folder / f"{name}.csv")
    assert list(result.table("rose")["count"]) == expected.pop("counts_20deg")
    row = result.table().assign(circular_sd_rad=lambda table: np.radians(table["circular_sd_degrees"])).iloc[0]
    agree("statistics", row[list(expected)], list(expected.values()))


def test_positions(case, agree):
    folder, _ = case("bearings")
    moved = surveys.movement(folder / "position_pairs.csv", release=("lat1", "lon1"), recovery=("lat2", "lon2"))
    fish = moved.table("fish")
    agree("great circle", fish[["distance", "bearing"]], fish[["km_sphere", "bearing_sphere"]])
