"""Against the tables of the ASMFC 2017 report. The inputs are reconstructed from those tables, not the real data."""

import json

import numpy as np
import pandas as pd
import pytest

import sca
from sca.cli.app import run
from tests.conftest import ROOT

SIDES = ["north", "south"]


def folder(side):
    return ROOT / "stocks" / f"red_drum_{side}"


def printed(side, name):
    return pd.read_csv(folder(side) / "published" / f"{name}.csv")


@pytest.fixture(scope="module", params=SIDES)
def exact(request):
    fit = sca.fit(sca.load(folder(request.param) / "published.toml"))
    assert fit.converged
    return request.param, fit


def test_counts_and_status(exact):
    side, fit = exact
    parameters, observations, sspr = {"north": (156, 783, 0.438), "south": (187, 976, 0.535)}[side]
    assert (fit.n_parameters, fit.n_observations) == (parameters, observations)
    assert fit.status().estimate == pytest.approx(sspr, abs=0.001)
    assert fit.status().verdict == "at or above target"
    assert fit.components().n["total"] == observations
    assert fit.components().weighted_negll["total"] == pytest.approx(fit.objective)


def by_age(table):
    return table.filter(regex=r"^age_?\d").to_numpy()


def test_numbers_and_fishing_mortality(exact):
    side, fit = exact
    numbers = by_age(printed(side, "abundance"))
    np.testing.assert_allclose(fit.numbers_at_age(), numbers, rtol=0.002)
    np.testing.assert_allclose(fit.series("recruits").estimate, numbers[:, 0], rtol=0.001)
    tables = {None: printed(side, "total_f"), **dict(list(printed(side, "fleet_f").groupby("fleet")))}
    assert len(tables) == len(fit.stock.fleets) + 1
    for fleet, table in tables.items():
        expected = by_age(table)
        np.testing.assert_allclose(fit.f_at_age(fleet).iloc[:, : expected.shape[1]], expected, atol=0.001, rtol=0)


def test_escapement_and_spawning_potential(exact):
    side, fit = exact
    table = printed(side, "escapement").merge(printed(side, "sspr"), on="year")
    for name in ("sesc", "tesc", "sspr", "sspr_3yr"):
        tolerance = 0.006 if (side, name) == ("north", "sesc") else 0.001  # printed to two decimals
        np.testing.assert_allclose(fit.series(name).estimate, table[name], atol=tolerance, rtol=0)


@pytest.mark.parametrize(("side", "objective"), [("north", 517.559), ("south", 1879.702)])
def test_noisy_inputs_reach_their_optimum(side, objective):
    fit = sca.fit(sca.load(folder(side)))
    assert fit.converged and fit.max_gradient < 1e-6
    assert fit.objective == pytest.approx(objective, abs=0.001)


@pytest.mark.reference
@pytest.mark.parametrize("side", SIDES)
def test_errors_and_components_match_an_independent_fit(side, reference_data):
    derived, fit = reference_data / "red_drum" / side / "derived", sca.fit(sca.load(folder(side)))
    expected = pd.read_csv(derived / "reference_fit.csv").query("run == 'noisy'")
    for name in ("sspr", "sspr_3yr"):
        np.testing.assert_allclose(fit.series(name).estimate, expected[name], atol=0.001)
        np.testing.assert_allclose(fit.series(name).se, expected[f"{name}_se"], rtol=0.02)
    terms = pd.read_csv(derived / "reference_likelihood.csv").query("run == 'noisy' and n > 0")
    kinds = {"catch": "catch", "index": "index", "tag_f": "tag_f", "age_composition": "catch_composition"}
    for group, rows in terms.groupby("group"):
        ours = fit.components()
        ours = ours[ours.kind == kinds[group]]
        for column in ("n", "negll", "sdsr") if group == "age_composition" else ("n", "negll", "sdsr", "rss"):
            np.testing.assert_allclose(ours[column].astype(float), rows[column], atol=0.002)


def test_the_north_without_tags_is_reported_as_having_no_optimum(tmp_path, capsys):
    assert run(["fit", str(folder("north")), "--without", "tag_f", "--out", str(tmp_path)]) == 3
    said = capsys.readouterr().out
    assert "NOT CONVERGED" in said and "no single finite optimum" in said
    results = json.loads((tmp_path / "results.json").read_text())
    assert results["converged"] is False and results["status"]["verdict"] == "unknown"
    assert set(results["series"]["sspr"]["se"]) == {None}
    tables = list(tmp_path.glob("*.csv"))
    assert tables and all("NOT CONVERGED" in table.read_text().splitlines()[1] for table in tables)
