"""The four real cases, within the tolerances that come with them."""

import json

import numpy as np
import pytest

from sca import tagging

pytestmark = pytest.mark.reference

GOODNESS = {
    "all_cells": "unpooled",
    "pooled_all_cells": "pooled",
    "nonzero_cells": "unpooled_nonzero",
    "pooled_nonzero_cells": "pooled_nonzero",
}
TERMS = {"F": "harvest", "F_release": "release", "M": "natural_mortality", "p": "detection"}


@pytest.fixture
def case(reference_data):
    def read(name, file="expected.json"):
        folder = reference_data / "tagging" / name
        tables = {"releases": folder / "releases.csv", "returns": folder / "recoveries.csv"}
        return folder, tables, json.loads((folder / file).read_text())

    return read


def blocks(starts):
    return {TERMS[key]: {"blocks": value} for key, value in starts.items()}


def agree(found, estimate, se):
    assert found["estimate"].to_numpy() == pytest.approx(estimate, abs=1e-4)
    assert found["se"].to_numpy() == pytest.approx(np.array(se, float), rel=0.01, nan_ok=True)


def check(fit, expected, constant=0.0, chi_square=0.01):
    assert fit.converged
    assert fit.n_parameters == expected["K"]
    assert fit.log_likelihood + constant == pytest.approx(expected["loglik"], abs=1e-3)
    table = fit.parameters()
    for key, term in TERMS.items():
        if key in expected["estimate"]:
            agree(table[table.index.str.startswith(term)], expected["estimate"][key], expected["se"][key])
    stated = expected.get("gof_from_spec", {}) | expected.get("gof_reference", {})
    for key in set(stated) & set(GOODNESS):
        found = fit.goodness_of_fit().loc[GOODNESS[key]]
        assert found["chi_square"] == pytest.approx(stated[key]["chi2"], abs=chi_square)
        assert found["df"] == stated[key]["df"]


def instantaneous(tables, expected, **comparison):
    models = {name: blocks(model["block_start_years"]) for name, model in expected["models"].items()}
    fixed = expected["fixed"]
    model = {"reporting": fixed["reporting_rate"], "hooking_mortality": fixed.get("hooking_mortality")}
    return tagging.load({"tags": tables, "model": model, "models": models, "comparison": comparison})


@pytest.mark.parametrize("name", ["hoenig", "jiang_striped_bass"])
def test_instantaneous_rates(case, name):
    _, tables, expected = case(name)
    comparison = tagging.compare(instantaneous(tables, expected, criterion="aicc"))
    for model, values in expected["models"].items():
        fit = comparison.fits[model]
        check(fit, values)
        agree(fit.rates("total_mortality"), values["Z_by_year"], values["Z_se_by_year"])
        assert fit.multinomial_constant == pytest.approx(expected["multinomial_constant"], abs=1e-3)
        found = comparison.table().loc[model, ["aic", "aicc"]].tolist()
        assert found == pytest.approx([values["aic"], values["aicc"]], abs=2e-3)


def test_jiang_model_average(case):
    _, tables, expected = case("jiang_striped_bass")
    average = expected["model_average"]
    estimated = tagging.compare(instantaneous(tables, expected, c_hat="unpooled_nonzero"))
    assert round(estimated.c_hat, 3) == average["c_hat"]
    # The reference rounds c-hat before it divides by it.
    rounded = tagging.compare(instantaneous(tables, expected, c_hat=average["c_hat"]))
    assert rounded.table().loc[average["models"], "qaicc"].tolist() == pytest.approx(average["qaicc"], abs=1e-3)
    for comparison in (estimated, rounded):
        assert comparison.table().loc[average["models"], "weight"].tolist() == pytest.approx(
            average["weight"], abs=1e-4
        )
        for key, values in average["by_year"].items():
            agree(comparison.rates(TERMS[key]), values["estimate"], values["unconditional_se"])


@pytest.mark.parametrize(
    ("name", "chop", "settings"),
    [
        ("chop_8", 8, {}),
        (
            "nonmixing_half_period",
            0,
            {"first_period_fishing": 0.5, "first_period_natural": 0.5, "non_mixing_periods": 1}
            | {"new_harvest": "constant", "new_release": "constant"},
        ),
        ("reporting_estimated", 0, {"natural_mortality": 0.15, "annual_retention": 0.91, "reporting": "constant"}),
    ],
)
def test_options_on_the_striped_bass(case, name, chop, settings):
    _, tables, expected = case("jiang_striped_bass", "spec_only.json")
    model = {"harvest": {"blocks": [1991, 1995, 2000]}, "reporting": 0.43} | settings
    fit, values = tagging.fit(tagging.load({"tags": tables | {"chop": chop}, "model": model})), expected["models"][name]
    assert fit.log_likelihood == pytest.approx(values["loglik"], abs=1e-3)
    agree(fit.parameters().query("status != 'fixed'"), values["estimate"], values["se"])


@pytest.mark.parametrize(
    ("name", "tags", "by"),
    [("model_1_adults_only", {"only_ages": ["adult"]}, "year"), ("model_H1_adults_and_young", {}, "age and year")],
)
def test_mallards(case, name, tags, by):
    _, tables, expected = case("brownie_mallard")
    tags = tables | {"ages": ["young", "adult"]} | tags
    fit = tagging.fit(tagging.load({"tags": tags, "model": {"kind": "brownie", "survival": by, "recovery": by}}))
    values = expected["models"][name]
    check(fit, values)
    for key in values["estimate"]:
        rates = fit.rates("survival" if key[0] == "S" else "recovery").dropna(subset="estimate")
        agree(
            rates[rates["age"] == ("young" if "young" in key else "adult")], values["estimate"][key], values["se"][key]
        )


@pytest.mark.parametrize(
    "files", [{"histories": "histories.csv"}, {"releases": "releases.csv", "m_array": "marray.csv"}]
)
def test_hightower(case, files):
    folder, _, expected = case("hightower_telemetry")
    for values in expected["models"].values():
        model = blocks(values["interval_block_starts"] | values["search_block_starts"])
        fit = tagging.fit(
            tagging.load({"telemetry": {key: folder / file for key, file in files.items()}, "model": model})
        )
        check(fit, values, fit.multinomial_constant, chi_square=0.05)
        assert fit.n_released == expected["n"]
        assert fit.goodness_of_fit().loc["unpooled", "df"] == values["gof_reference"]["df"]
