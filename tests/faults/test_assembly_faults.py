"""Simulated stocks whose settings were once assembled wrongly. Unless a test says otherwise, the truth is expected."""

import re
from pathlib import Path

import pytest

import sca
from sca.model.assembly import assemble

CASES = Path(__file__).parent / "cases"


def last(fit, series):
    return fit.series(series).estimate.iloc[-1]


@pytest.mark.parametrize(
    ("path", "scenario", "ssb"),
    [
        ("block-steps-mispaired", None, 4665),
        ("block-steps-mispaired/later.toml", None, 4665),
        ("older-ages-half-selected", None, 1841),
        ("list-slips-after-edit", "recent", 4665),
        ("settings-ignored/biomass.toml", None, 4665),
    ],
)
def test_exact_data_give_the_true_ssb(path, scenario, ssb):
    stock = sca.load(CASES / path)
    fit = sca.fit(stock.scenario(scenario) if scenario else stock)
    assert fit.converged and last(fit, "ssb") == pytest.approx(ssb, abs=1)


def test_a_closed_fleet_stays_closed_in_a_year_without_a_catch_figure():
    fit = sca.fit(sca.load(CASES / "closed-fleet-reopens"))
    assert last(fit, "f.foreign") == 0 and last(fit, "sspr_3yr") == pytest.approx(0.528, abs=1e-3)
    assert any("foreign: the catch is missing in 2020, and the nearest known catches are 0" in n for n in fit.notices)


def test_ages_left_out_are_not_counted_in_the_sample_size():
    folder = CASES / "counts-include-dropped-ages"
    whole, trimmed = (sca.fit(sca.load(folder / name)) for name in ("stock.toml", "trimmed.toml"))
    assert whole.objective == pytest.approx(trimmed.objective, abs=1e-8)


def test_a_mesh_change_leaves_catchability_as_it_was():
    """The penalty on recruitment keeps any fit a little off the truth, so another form sets the standard."""
    stock = sca.load(CASES / "catchability-jumps")
    proportions = {"form": "proportions", "full_age": 2, "flat_from": 2}
    fit, standard = sca.fit(stock), sca.fit(stock.edit({"fleets.nets.selectivity": proportions}))
    assert fit.converged and last(fit, "ssb") == pytest.approx(last(standard, "ssb"), rel=1e-3)
    assert last(fit, "ssb") == pytest.approx(5547, rel=0.015)


@pytest.mark.parametrize(
    ("path", "expected"),
    [
        ("settings-ignored/prior.toml", r"natural_mortality_multiplier.prior .*no effect.*fixed = false"),
        ("settings-ignored/walk.toml", r"fleets.trawl.selectivity.step_sd has no effect"),
        ("settings-ignored/unfished.toml", r"equilibrium_f_multiplier.start has no effect"),
        ("cv-in-percent", r"catch.Recreational: every CV is 15,.* A CV is a proportion"),
        ("proportions-do-not-sum", r"sum to 4.27, not 1, in 2020 \(ages.csv, row 10\)"),
        ("zero-weight", r"biology.weight is 0 at age 8"),
        ("impossible-age", r"catch_composition.trawl has fish of age 1 .*never predict"),
        ("no-index", r"no index .* do not rely on"),
    ],
)
def test_a_notice_names_the_fault_before_any_fit(path, expected):
    assert re.search(expected, "\n".join(assemble(sca.load(CASES / path)).notices))
